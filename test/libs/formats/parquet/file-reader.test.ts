import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findFiles, openData } from '../../../../libs/formats/index.ts';
import { Budget } from '../../../../libs/formats/parquet/budget.ts';
import { LeafReader } from '../../../../libs/formats/parquet/leaf.ts';
import { RunReader } from '../../../../libs/formats/parquet/runs.ts';
import { CHUNK_BYTES } from '../../../../libs/formats/shared/files/contract.ts';
import { toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { varint } from '../../../fuzz/mutate.ts';
import { FIXTURES } from '../../../fuzz/seeds.ts';
import { drain } from '../../../support/streams.ts';
import { folderOf, read, readPath } from '../file-support.ts';

const fixture = (name: string) => join(FIXTURES, `${name}.parquet`);
const decode = async (batch, fields?) => toRows(await batch.decode(fields, new Verdicts(batch.length)));

/** The rows that test/fuzz/make_parquet.py gave to pyarrow. */
const rowsOf = (values, always = (_row: number) => ({})) =>
  Array.from({ length: 40 }, (_, row) => ({
    ...Object.fromEntries(Object.entries(values(row)).map(([name, value]) => [name, row % 7 === 3 ? null : value])),
    ...always(row),
  }));

async function batchesOf(name: string, options = {}) {
  const batches = [];
  for await (const batch of (await openData({ path: fixture(name) })).batches(options)) batches.push(batch);
  return batches;
}

test.for(['none', 'snappy', 'gzip', 'brotli', 'lz4', 'zstd', 'plain', 'checksums', 'delta', 'lengths'])(
  'flat columns are read across pages and row groups: %s',
  async (kind) => {
    const values = (row) => ({ count: row * row - 100, size: row / 4, name: `name-${row % 5}`, flag: row % 3 === 0 });
    expect((await readPath(fixture(`flat-${kind}`))).rows).toEqual(rowsOf(values, (id) => ({ id })));
  },
);

test.for(['nested', 'nested-v2'])('lists, structs and maps are read across pages: %s', async (name) => {
  const values = (row) => ({
    list: [0, 1, 2].slice(0, row % 4),
    struct: { x: row / 2, tags: [`t${row % 3}`, null] },
    map: { [`k${row % 2}`]: row },
  });
  expect((await readPath(fixture(name))).rows).toEqual(rowsOf(values));
});

describe('a row group that is large once decoded', () => {
  test('is cut into batches by its bytes, which can be read in any order', async () => {
    // 20,000 rows of 50 KB, in a file of under 1 KB.
    const batches = await batchesOf('large-repeated');
    expect(batches.reduce((sum, { length }) => sum + length, 0)).toBe(20_000);
    expect(Math.max(...batches.map(({ length }) => length)) * 50_000).toBeLessThan(1.1 * CHUNK_BYTES);
    expect(batches[0].bytes).toBeGreaterThanOrEqual(batches[0].length * 50_000);
    for (const batch of [batches[3], batches.at(-1), batches[0]]) {
      const letters = Array.from({ length: batch.length }, (_, row) => 'ab'[(batch.start + row) % 2]);
      expect((await decode(batch)).map(({ text }) => text[49_999])).toEqual(letters);
    }
  });

  test('keeps each list whole, and in its own row', async () => {
    const batches = await batchesOf('large-lists');
    expect(batches.length).toBeGreaterThan(2);
    const rows = [];
    for (const batch of batches) rows.push(...(await decode(batch)));
    const summary = (list) => [list.length, list[0], list.at(-1)];
    const expected = Array.from({ length: 300 }, (_, row) => [4000 + row, row, row]);
    expect(rows.map(({ list }) => summary(list))).toEqual(expected);
  });

  test('is refused if a batch is far larger than the footer suggests', async () => {
    await expect(readPath(fixture('large-skewed'))).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(/^large-skewed.parquet: .* bytes in one batch of rows/),
    });
  });
});

describe('damage is refused by name', () => {
  /** The fixture, with the first run of these bytes replaced. */
  function patched(name: string, from: string, to: string): Buffer {
    const bytes = readFileSync(fixture(name));
    const at = bytes.indexOf(from, 0, 'hex');
    expect(at).toBeGreaterThan(0);
    bytes.write(to, at, 'hex');
    return bytes;
  }

  const expectRefusal = (bytes: Buffer, problem: RegExp) =>
    expect(read(bytes, {}, 'a.parquet')).rejects.toMatchObject({
      code: 'BAD_FILE',
      message: expect.stringMatching(new RegExp(`^a.parquet cannot be read as Parquet: .*${problem.source}`)),
    });

  test('a column at an offset outside the file', () =>
    expectRefusal(readFileSync(fixture('damaged')), /the offset of column "b" is wrong/));

  test('a list in the footer that claims 30 million entries', () =>
    expectRefusal(
      Buffer.from('504152311504' + '19fc8087a70e00' + '09000000' + '50415231', 'hex'),
      /footer is cut short/,
    ));

  // In flat-none, the first page of id has 16 levels in one run (20 01), and then indexes of 4 bits in two groups (04 05).
  test.for([
    ['a changed value under a checksum', 'flat-checksums', '0500000000000000', '06', /fails its checksum/],
    ['a level that the schema lacks', 'flat-none', '020000002001', '020000002003', /level or dictionary index 3/],
    ['levels that end too soon', 'flat-none', '020000002001', '020000001001', /ends before its values/],
    ['an index past the dictionary', 'flat-none', '20010405', '20010420ff', /dictionary index/],
    ['text that is longer than its page', 'flat-plain', '060000006e616d65', 'ffffff7f', /ends before its values/],
    ['deltas in blocks of no values', 'flat-delta', '8002041e', '8000041e', /delta-encoded page/],
  ] as const)('%s', ([, name, from, to, problem]) => expectRefusal(patched(name, from, to), problem));
});

test('a damaged file in a watched folder is a dead letter, and the stream goes on', async () => {
  const files = { 'in/a.parquet': readFileSync(fixture('damaged')), 'in/b.json': '{"n":1}' };
  const { rows, letters } = await drain(folderOf(files), { source: { type: 'file', path: 'in', settle: '10ms' } });
  expect(rows).toEqual([{ n: 1 }]);
  expect(letters).toMatchObject([{ id: 'a.parquet:1', error: { code: 'BAD_FILE' } }]);
});

describe('pages of a list of integers, written by hand', () => {
  const budget = (max = 1000) => new Budget({ max, of: 'bytes' }, 'a');
  const int32s = (...values) => Buffer.from(Int32Array.from(values).buffer);

  /** Up to eight values. Bit n of `continues` is set if value n is not the first of its list. */
  function page(continues: number, values: number[]): Buffer {
    const body = Buffer.concat([int32s(2), Buffer.of(3, continues), int32s(2), Buffer.of(3, 255), int32s(...values)]);
    const field = (value) => [0x15, ...varint(value)];
    const sizes = [0, body.length, body.length].flatMap(field);
    return Buffer.from([...sizes, 0x2c, ...[values.length, 0, 3, 3].flatMap(field), 0, 0, ...body]);
  }

  async function openLeaf(held: Budget) {
    const bytes = Buffer.concat([page(0b100, [1, 2, 3]), page(0b11, [4, 5]), page(0b01, [6, 7])]);
    const [file] = await findFiles(join(folderOf({ pages: bytes }), 'pages'));
    const schemaPath = [{}, { type: 'INT32', repetition_type: 'REPEATED' }].map((element) => ({
      element,
      children: [],
    }));
    return new LeafReader(file, { schemaPath, codec: 'UNCOMPRESSED', start: 0, end: bytes.length, values: 7 }, held);
  }

  // Older releases of Arrow end a page anywhere.
  test('a list goes on from one page to the next', async () => {
    const leaf = await openLeaf(budget());
    expect(await leaf.read(2, budget())).toEqual([[1], [2, 3, 4, 5, 6]]);
    expect(await leaf.read(1, budget())).toEqual([[7]]);
    expect(leaf.done).toBe(true);
  });

  test('only the open page counts against the limit on what is held', async () => {
    // The first page has 24 bytes, and its three levels take 12 once decoded.
    expect(await (await openLeaf(budget(36))).read(3, budget())).toHaveLength(3);
    await expect((await openLeaf(budget(35))).read(3, budget())).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

test('a run that claims a billion values is expanded only as far as it is read', () => {
  expect([...new RunReader(Buffer.from('feffffff0705', 'hex'), 3).read(4, 7)]).toEqual([5, 5, 5, 5]);
});

test("bit-packed runs read as the format's own example, in pieces", () => {
  const runs = new RunReader(Buffer.of(3, 0b10001000, 0b11000110, 0b11111010), 3);
  expect([...runs.read(3, 7), ...runs.read(5, 7)]).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
});

test('an input that a struct lacks is refused, as a column that the file lacks is', async () => {
  const path = join(FIXTURES, 'nested.parquet');
  const first = async (name: string) => (await readPath(path, {}, { fields: [{ name, input: true }] })).rows[1][name];
  expect(await first('struct.X')).toBe(0.5);
  expect(await first('map.k1')).toBe(1);
  await expect(first('struct.y')).rejects.toThrow('has no column "struct.y". Did you mean "struct.x"?');
});
