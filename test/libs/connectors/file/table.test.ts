import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { drop, eventually } from '../../../support/streams.ts';
import { CUSTOMERS, openTable, tableContract } from '../table-contract.ts';

const SPEC = { type: 'file', path: 'customers.csv' };

tableContract(async () => {
  const [baseDir, all] = [scratch(), {}];
  const write = async (rows) => {
    const lines = Object.entries(Object.assign(all, rows)).flatMap(([id, row]) =>
      row ? `${id},${row.age},${row.segment ?? ''}\n` : [],
    );
    drop(baseDir, SPEC.path, `id,age,segment\n${lines.join('')}`);
  };
  return { spec: SPEC, context: { baseDir }, write };
});

test.each([
  ['a duplicate key', 'id,age,segment\na,2,x\na,3,x\n', 'The key "a" appears twice'],
  ['a missing column', 'id,segment\na,x\n', 'has no column "age"'],
  ['no rows', 'id,age,segment\n', 'has no rows'],
  ['nothing', '', 'is empty'],
  ['no file', undefined, 'There is no file'],
])('keeps the old rows, and says so, when it finds %s', async (_, text, reason) => {
  const baseDir = scratch();
  drop(baseDir, SPEC.path, 'id,age,segment\na,1,x\n');
  const { find, table, log } = await openTable(SPEC, { baseDir });
  if (text === undefined) rmSync(join(baseDir, SPEC.path));
  else drop(baseDir, SPEC.path, text);
  const droppedAt = Date.now();
  await eventually(() => table.health().problems).toEqual([expect.stringContaining(reason)]);
  expect(log.at(-1)).toMatch(/^The table "customers" keeps its old rows: /);
  expect(await find('a')).toEqual([[1, 'x']]);
  expect(table.health().currentAt).toBeLessThanOrEqual(droppedAt);

  drop(baseDir, SPEC.path, 'id,age,segment\na,4,x\n');
  await eventually(() => find('a')).toEqual([[4, 'x']]);
  expect(table.health().problems).toEqual([]);
});

test.each([
  ['with', 'id,since,age,segment\na,2024-02-01,2,x\na,2024-01-01,1,x\n'],
  ['without', 'id,age,segment\na,2,x\n'],
])('a table that was trained with history takes the latest rows of a file %s it', async (_, text) => {
  const baseDir = scratch();
  drop(baseDir, SPEC.path, text);
  const { find } = await openTable(SPEC, { baseDir }, { ...CUSTOMERS, asOf: { name: 'since', type: 'date' } });
  expect(await find('a')).toEqual([[2, 'x']]);
});
