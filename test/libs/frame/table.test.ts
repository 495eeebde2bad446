import { expect, test } from 'vitest';
import { FRAME_LIMITS, KeyedRows } from '../../../libs/frame/index.ts';

test('a table refuses the row that would take it over its limit, and has room again once rows are removed', () => {
  const rows = new KeyedRows({
    name: 'notes',
    key: [{ name: 'id', type: 'long' }],
    columns: [{ name: 'text', type: 'string' }],
  });
  // The rows share one text, so the test itself takes little memory.
  const row = ['x'.repeat(2 ** 20)];
  const fill = () => {
    for (let id = 0; id < 1000; id++) rows.set(String(id), row);
  };
  expect(fill).toThrow(/"notes" is over the limit/);
  const { size } = rows;
  expect(rows.bytes).toBeLessThanOrEqual(FRAME_LIMITS.tableBytes.max);
  expect(rows.find([String(size)])).toEqual([undefined]);

  rows.set('0', row);
  rows.delete('1');
  rows.set('a', row);
  expect(rows.size).toBe(size);
  for (const [key] of rows.entries()) rows.delete(key);
  expect(rows.bytes).toBe(0);
});
