import { join } from 'node:path';
import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import { folderOf, read, readPath } from '../file-support.ts';

describe('a malformed row', () => {
  const CSV = 'a,b\n1,"two\nlines"\n2\nx,ok\n4,ok,extra\n5,"open\n6,ok\n';
  const JSONL = '{"a":1}\n\n{"a":\n{"a":"x"}\n{"a":6}\n';
  const schema = { a: 'long' } as const;

  test.each([
    ['data.csv', CSV, /^data.csv, line 4: .*column 2, "b".*--mode/],
    ['data.csv', 'a,b\n1,2\nx,3\n', /^data.csv, line 3: "a" is "x".*--mode/],
    ['data.jsonl', JSONL, /^data.jsonl, line 3: /],
  ])('stops the reading of %s, with its line and column', async (name, content, message) => {
    await expect(read(content, { schema }, name)).rejects.toThrow(message);
  });

  test.each([
    ['data.csv', CSV, 'dropMalformed', [1, 6], /^Dropped 4 malformed rows. The first: data.csv, line 4/],
    ['data.csv', CSV, 'permissive', [1, 2, null, 4, 5, 6], /^Kept 4 malformed rows, with nulls/],
    ['data.jsonl', JSONL, 'dropMalformed', [1, 6], /^Dropped 2 malformed rows/],
    ['data.jsonl', JSONL, 'permissive', [1, null, null, 6], /^Kept 2 malformed rows/],
  ])('is counted in %s: %#', async (name, content, mode, values, warning) => {
    const { rows, warnings } = await read(content, { schema, mode }, name);
    expect(rows.map(({ a }) => a)).toEqual(values);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });
});

test('a folder is one table: columns match by name, types widen, and markers are passed over', async () => {
  const folder = folderOf({
    'year=2023/a.csv': 'n,word\n1,one\n',
    'year=2024/b.csv': 'WORD;N;more\ntwo;2,5;true\n',
    'year=2024/empty.csv': '',
    'year=2024/.b.csv.crc': 'x',
    _SUCCESS: '',
    'README.md': 'About',
  });
  const { rows, types } = await readPath(folder);
  expect(types).toEqual({ n: 'double', word: 'string', year: 'long', more: 'boolean' });
  expect(rows).toEqual([
    { n: 1, word: 'one', year: 2023, more: null },
    { n: 2.5, word: 'two', year: 2024, more: true },
  ]);
});

test('a glob chooses files, whose folder and name can be columns', async () => {
  const folder = folderOf({ 'walk/1.txt': '1 2\n', 'run/2.txt': '3 4\n', 'run/notes.csv': 'a\n' });
  const { rows } = await readPath(join(folder, '*/*.txt'), { columns: ['x', 'y'], folderCol: 'kind', fileCol: 'file' });
  expect(rows).toEqual([
    { x: 3, y: 4, kind: 'run', file: '2.txt' },
    { x: 1, y: 2, kind: 'walk', file: '1.txt' },
  ]);
  await expect(readPath(join(folder, '*/*.tsv'))).rejects.toThrow(/No file matches/);
});

test('only the fields that are asked for are read, so a doubt about another stops nothing', async () => {
  const path = join(folderOf({ 'a.csv': 'n,day\n1,01/02/2024\n' }), 'a.csv');
  const only = (name) => readPath(path, {}, { fields: [{ name, input: true }] });
  expect((await only('N')).rows).toEqual([{ N: 1 }]);
  await expect(only('days')).rejects.toThrow(/a.csv has no column "days".*"day"/);
});

test('JSON records may differ in their keys and number types, far into the file', async () => {
  const first = `{"n":1,"pad":"${'x'.repeat(500)}"}\n`.repeat(2500);
  const { rows, types } = await read(`${first}{"n":1.5,"late":true,"nested":{"a":[1]}}\n`, {}, 'data.jsonl');
  expect(types).toEqual({ n: 'double', pad: 'string', late: 'boolean', nested: 'json' });
  expect([rows[0].late, rows.at(-1)]).toEqual([null, { n: 1.5, pad: null, late: true, nested: { a: [1] } }]);
});

test("an Avro container of many blocks reads as avsc wrote it, and is refused when it's cut", async () => {
  const fields = [
    { name: 'n', type: ['null', 'double'] },
    { name: 'word', type: 'string' },
  ];
  const records = Array.from({ length: 300 }, (_, row) => ({ n: row % 5 ? row / 4 : null, word: `wörd ${row}` }));
  const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'Row', fields }, { blockSize: 256 });
  for (const record of records) encoder.write(record);
  const bytes = Buffer.concat(await encoder.end().toArray());
  expect((await read(bytes, {}, 'data')).rows).toEqual(records);
  await expect(read(bytes.subarray(0, -30), {}, 'data')).rejects.toThrow(/^data is damaged Avro/);
});

test('data that cannot fit is refused before a pass over it, with the advice to train in Spark', async () => {
  const path = join(folderOf({ 'big.csv': `a,b\n${`1,${'x'.repeat(100)}\n`.repeat(30_000)}` }), 'big.csv');
  const shares = [];
  const result = readPath(path, {}, { maxBytes: 100_000, progress: (_, share) => shares.push(share) });
  await expect(result).rejects.toThrow(/does not fit in memory: about (29,9|30,0)\d\d rows.*train in Spark.*import/);
  expect(shares).toEqual([]);
});
