import { expect, test } from 'vitest';
import { PipelineBuilder } from '../../../libs/importers/spark/pipeline-builder.ts';
import { typesImpliedBy } from '../../../libs/sql/index.ts';
import { answers } from './support.ts';

test.for([
  ['log(a) + b / 2', {}],
  ["upper(A), b LIKE 'x%', substring(c, d, 1), hour(e)", { a: 'string', b: 'string', c: 'string', e: 'string' }],
  ["a = 'x', b IN ('y', 'z'), coalesce(c, ''), d = 1", { a: 'string', b: 'string', c: 'string' }],
  ["CASE a WHEN 'x' THEN b ELSE c END, CASE d WHEN 1 THEN 'x' END", { a: 'string' }],
  ['CASE WHEN a THEN b WHEN NOT c THEN d ELSE e END, if(f, g, 0)', { a: 'boolean', c: 'boolean', f: 'boolean' }],
  [
    'filter(split(a, b), x -> upper(x) = c), levenshtein(d, e), slice(f, 1, 1)',
    { a: 'string', d: 'string', e: 'string', f: 'string' },
  ],
  ["decode(a, 'x', b, c), decode(d, 1, 'x'), map('x', e)[f]", { a: 'string', f: 'string' }],
  [
    "timestampdiff(DAY, a, b), dateadd(HOUR, c, d), printf('%s %2$d', e, f)",
    { a: 'string', b: 'string', d: 'string', f: 'long' },
  ],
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
  ['t - u > INTERVAL 1 DAY', { t: TIME, u: TIME }, ['t, u']],
  ['hour(t) + CAST(t - u AS LONG)', { t: TIME, u: TIME }, ['t, u']],
  ['timestampdiff(DAY, t, u)', { t: TEXT, u: TEXT }, []],
  ['size(filter(array(x), t -> t > 0))', { x: NUMBER }, ['x']],
] as const)('the inputs of %s get their types, with a warning for those that may be wrong', ([item, types, warned]) => {
  const warnings: string[] = [];
  const builder = new PipelineBuilder({ warn: (message) => warnings.push(message) });
  builder.add({ type: 'SQLTransformer', params: { statement: `SELECT *, ${item} AS f FROM __THIS__` }, state: {} });
  const { inputs } = builder.finish('Spark').signature;
  expect(Object.fromEntries(inputs.map(({ name, type }) => [name, type]))).toEqual(types);
  expect(warnings.map((warning) => /types of (.*), and/.exec(warning)?.[1])).toEqual(warned);
});

const sql = (items) => ({
  type: 'SQLTransformer',
  params: { statement: `SELECT *, ${items} FROM __THIS__` },
  state: {},
});
const assembler = {
  type: 'VectorAssembler',
  params: { inputCols: ['a'], outputCol: 'v', handleInvalid: 'keep' },
  state: {},
};
const imputer = {
  type: 'Imputer',
  params: { inputCol: 'a', outputCol: 'b', missingValue: 0 },
  state: { surrogates: [1] },
};

test.for([
  ['that an assembler reads too', [sql('hash(a) AS f'), assembler], {}, ['a:double']],
  ['that is read as text too', [sql('left(a, 2) AS g, xxhash64(a) AS f')], {}, ['a:string']],
  ['through an earlier statement', [sql('a + 1 AS b, upper(c) AS d'), sql('hash(b, d) AS f')], {}, ['a:double']],
  ['through an Imputer', [imputer, sql('hash(b) AS f')], {}, ['a:double']],
  ['unless its type is given', [sql('hash(a) AS f')], { a: 'int' }, []],
] as const)('there is a warning for a hashed input %s', ([, stages, types, warned]) => {
  const warnings: string[] = [];
  const builder = new PipelineBuilder({ types, warn: (message) => warnings.push(message) });
  for (const stage of stages) builder.add(stage);
  builder.finish('Spark');
  expect(warnings.map((warning) => /another hash. They are read as (.*);/.exec(warning)?.[1])).toEqual(warned);
});

test('an input that is given as an int is hashed as one, also once it is imputed', () => {
  const builder = new PipelineBuilder({ types: { A: 'int' } });
  for (const stage of [imputer, sql('hash(a) AS f, hash(b) AS g')]) builder.add(stage);
  const hashOfOne = -559580957;
  expect(answers(builder.finish('Spark'), [{ a: 1 }], ['f', 'g'])).toEqual([{ f: hashOfOne, g: hashOfOne }]);
});
