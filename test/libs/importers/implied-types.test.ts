import { expect, test } from 'vitest';
import { PipelineBuilder } from '../../../libs/importers/spark/pipeline-builder.ts';
import { typesImpliedBy } from '../../../libs/sql/index.ts';

test.for([
  ['log(a) + b / 2', {}],
  ["upper(A), b LIKE 'x%', substring(c, d, 1), hour(e)", { a: 'string', b: 'string', c: 'string', e: 'string' }],
  ["a = 'x', b IN ('y', 'z'), coalesce(c, ''), d = 1", { a: 'string', b: 'string', c: 'string' }],
  ["CASE a WHEN 'x' THEN b ELSE c END, CASE d WHEN 1 THEN 'x' END", { a: 'string' }],
  ['CASE WHEN a THEN b WHEN NOT c THEN d ELSE e END, if(f, g, 0)', { a: 'boolean', c: 'boolean', f: 'boolean' }],
] as const)('the types of the inputs of %s are read from their use', ([items, types]) => {
  const implied = typesImpliedBy(`SELECT *, ${items} FROM __THIS__ WHERE kept`);
  expect(Object.fromEntries(implied)).toEqual({ ...types, kept: 'boolean' });
});

const [TEXT, TIME, NUMBER] = ['string', 'timestamp', 'double'];

test.for([
  ['sum(x) OVER (PARTITION BY k ORDER BY t RANGE INTERVAL 1 DAY PRECEDING)', { k: TEXT, t: TIME, x: NUMBER }, ['x']],
  ['hour(t) + count(*) OVER (ORDER BY t RANGE INTERVAL 1 DAY PRECEDING)', { t: TIME }, []],
  ['count(*) OVER (ORDER BY t RANGE 10 PRECEDING)', { t: NUMBER }, ['t']],
  ['count(*) OVER (ORDER BY unix_timestamp(t) RANGE 10 PRECEDING)', { t: TEXT }, []],
  ['CAST(t AS LONG) - CAST(lag(t) OVER (ORDER BY CAST(t AS LONG)) AS LONG)', { t: TIME }, ['t']],
  ['row_number() OVER (ORDER BY t)', { t: TIME }, ['t']],
  ['t - lag(t) OVER (ORDER BY t)', { t: NUMBER }, ['t']],
  ['k % 2 + count(*) OVER (PARTITION BY k ROWS 1 PRECEDING)', { k: NUMBER }, ['k']],
  ['int(k IS NULL) + count(k) OVER (PARTITION BY k ROWS 1 PRECEDING)', { k: TEXT }, []],
  ['count(DISTINCT c) FILTER (WHERE b) OVER (ROWS 1 PRECEDING)', { c: TEXT, b: 'boolean' }, []],
  ['c <> lag(c) OVER (ROWS 1 PRECEDING)', { c: TEXT }, []],
  ['lag(x) OVER (ROWS 1 PRECEDING) = 1', { x: NUMBER }, ['x']],
] as const)('the inputs of %s get their types, with a warning for those that may be wrong', ([item, types, warned]) => {
  const warnings: string[] = [];
  const builder = new PipelineBuilder({ warn: (message) => warnings.push(message) });
  builder.add({ type: 'SQLTransformer', params: { statement: `SELECT *, ${item} AS f FROM __THIS__` }, state: {} });
  const { inputs } = builder.finish('Spark').signature;
  expect(Object.fromEntries(inputs.map(({ name, type }) => [name, type]))).toEqual(types);
  expect(warnings.map((warning) => /types of (.*), and/.exec(warning)?.[1])).toEqual(warned);
});
