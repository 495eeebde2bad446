import { expect, test } from 'vitest';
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
