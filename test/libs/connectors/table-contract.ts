import { expect, onTestFinished, type TestContext, test } from 'vitest';
import { type TableSpec, tableOf, tableSchema } from '../../../libs/connectors/index.ts';
import type { TableShape } from '../../../libs/frame/index.ts';
import { eventually, recordingLogger } from '../../support/streams.ts';

export const CUSTOMERS: TableShape = {
  name: 'customers',
  key: [{ name: 'id', type: 'string' }],
  columns: [
    { name: 'age', type: 'long' },
    { name: 'segment', type: 'string' },
  ],
};

export async function openTable(given: object, context = {}, shape = CUSTOMERS) {
  const spec: TableSpec = tableSchema.parse(given);
  const [closing, logger] = [new AbortController(), recordingLogger()];
  onTestFinished(() => closing.abort());
  const settings = { baseDir: '.', brokers: '', logger, closed: closing.signal, ...context };
  const table = await tableOf(spec).connector.open(spec, shape, settings);
  return { table, log: logger.lines, find: async (...keys: (string | null)[]) => table.find(keys) };
}

export interface TableUnderTest {
  readonly spec: object;
  readonly context: object;
  /** Sets or, with null, removes rows, through a client that is not ours. */
  write(rows: Record<string, { age?: unknown; segment?: unknown } | null>): Promise<void>;
}

/** What every kind of live table must do. */
export function tableContract(prepare: (context: TestContext) => Promise<TableUnderTest>): void {
  test("has every row once it is open, in the model's types, and finds nothing for other keys", async (context) => {
    const { spec, write, ...rest } = await prepare(context);
    await write({
      7: { age: '9007199254740993', segment: 12 },
      '0007': { age: 30 },
      'a$&{}*': { age: 1, segment: 'é' },
    });
    const { find } = await openTable(spec, rest.context);
    expect(await find('7', '0007', null, 'a$&{}*', '07', '7', '*', '__proto__')).toEqual([
      [9007199254740993n, '12'],
      [30, null],
      undefined,
      [1, 'é'],
      undefined,
      [9007199254740993n, '12'],
      undefined,
      undefined,
    ]);
  });

  test('follows rows that are changed, added and removed', async (context) => {
    const { spec, write, ...rest } = await prepare(context);
    await write({ a: { age: 1, segment: 'x' }, b: { age: 2, segment: 'x' } });
    const { find, table } = await openTable(spec, rest.context);
    await write({ a: { age: 3, segment: 'y' }, b: null, c: { age: 4, segment: 'z' } });
    await eventually(() => find('a', 'b', 'c')).toEqual([[3, 'y'], undefined, [4, 'z']]);
    expect(table.health().held?.rows ?? 2).toBe(2);
    expect(table.health().problems).toEqual([]);
  });

  test('gives an error, and not a null, for a value that does not fit, and only for its own row', async (context) => {
    const { spec, write, ...rest } = await prepare(context);
    await write({ a: { age: 'old', segment: 'x' }, b: { age: 2, segment: 'x' } });
    const { find } = await openTable(spec, rest.context);
    expect(await find('a', 'b')).toEqual([
      { code: 'WRONG_TYPE', message: expect.stringContaining('"age" is "old", but must be a whole number') },
      [2, 'x'],
    ]);
  });
}
