import { appendFileSync, copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import avro from 'avsc';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CONNECTOR_LIMITS } from '../../../../libs/connectors/limits.ts';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { openJson } from '../../../../libs/formats/json/file-reader.ts';
import { SEEDED, scratch, sharedFile } from '../../../support/index.ts';
import { asLines, drain, drop, eventually, range, startStream } from '../../../support/streams.ts';

vi.mock('../../../../libs/formats/json/file-reader.ts', { spy: true });

const source = { type: 'file', path: 'in', settle: '10ms' };
const numbered = (length, from) => range(length, from).map((n) => ({ n }));

test('reads CSV and JSON, oldest file first, and infers their types', async () => {
  const folder = scratch();
  drop(folder, 'in/z.csv', 'name,age,paid\nAnn,61,true\n"Bo, Jr",,false\n');
  drop(folder, 'in/a.json', [{ name: 'Cy', age: 7.5, paid: null }]);
  drop(folder, 'in/m.csv.gz', gzipSync('name;age;paid\nDi;3;true\n'));
  const { batches } = await drain(folder, { source: { ...source, maxFilesPerTrigger: 1 }, select: ['_id', '*'] });
  expect(batches).toEqual([
    [
      { _id: 'z.csv:1', name: 'Ann', age: 61, paid: true },
      { _id: 'z.csv:2', name: 'Bo, Jr', age: null, paid: false },
    ],
    [{ _id: 'a.json:1', name: 'Cy', age: 7.5, paid: null }],
    [{ _id: 'm.csv.gz:1', name: 'Di', age: 3, paid: true }],
  ]);
});

test('reads Parquet, and takes up a file where a stop left it', { tags: ['needs-shared-data'] }, async (context) => {
  const folder = scratch();
  mkdirSync(join(folder, 'in'));
  copyFileSync(sharedFile(context, 'data/seeds/hmp.parquet'), join(folder, 'in/hmp.parquet'));
  const spec = { source, aggregate: { columns: { rows: 'count(*)' } }, trigger: { interval: '1h' } };
  const first = await startStream(folder, spec);
  await eventually(() => first.batches.length).toBe(1);
  await first.stop();
  const { rows } = await drain(folder, spec);
  // The count in the file's own footer.
  expect([...first.batches[0], ...rows].reduce((sum, batch) => sum + batch.rows, 0)).toBe(446_529);
});

test('files with other columns share a batch', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', 'a,b\n1,x\n');
  drop(folder, 'in/b.csv', 'b,c\ny,2.5\n');
  expect((await drain(folder, { source })).batches).toEqual([
    [
      { a: 1, b: 'x', c: null },
      { a: null, b: 'y', c: 2.5 },
    ],
  ]);
});

test('whatever the limits and wherever it stops, each row comes once and in order', async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 4 });
  const upTo = (max) => fc.integer({ min: 1, max });
  const property = fc.asyncProperty(sizes, upTo(12), upTo(3), upTo(4), async (files, maxRecords, maxFiles, stopAt) => {
    const folder = scratch();
    let total = 0;
    for (const [index, size] of files.entries()) {
      if (index % 2) drop(folder, `in/${index}.csv`, `n\n${range(size, total).join('\n')}\n`);
      else drop(folder, `in/${index}.json`, numbered(size, total));
      total += size;
    }
    const spec = { source: { ...source, maxFilesPerTrigger: maxFiles }, trigger: { maxRecords } };
    const before = [];
    const addBatch = (batchId, batch) => {
      expect(batch.ranges.length).toBeLessThanOrEqual(maxFiles);
      before.push(batch.records());
      if (batchId + 1 === stopAt) first.stop();
    };
    const first = await startStream(folder, spec, { once: true, sink: { addBatch } });
    await first.finished;
    const batches = [...before, ...(await drain(folder, spec)).batches];
    expect(batches.flat()).toEqual(numbered(total));
    expect(Math.max(...batches.map(({ length }) => length))).toBeLessThanOrEqual(maxRecords);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 20 });
});

test('a restart reads only new files, says when an old one has changed, and can be reset', async () => {
  const folder = scratch();
  drop(folder, 'in/a.json', numbered(1));
  await drain(folder, { source });
  drop(folder, 'in/a.json', numbered(2));
  drop(folder, 'in/b.json', numbered(1, 5));
  const { rows, log } = await drain(folder, { source });
  expect(rows).toEqual([{ n: 5 }]);
  expect(log).toEqual([expect.stringContaining('a.json has changed since it was read')]);
  expect((await drain(folder, { source }, { reset: true })).rows).toEqual([{ n: 0 }, { n: 1 }, { n: 5 }]);
});

test('a checkpoint is not applied to another folder', async () => {
  const folder = scratch();
  drop(folder, 'in/a.json', numbered(1));
  await drain(folder, { source });
  await expect(drain(folder, { source: { ...source, path: 'other' } })).rejects.toThrow(/checkpoint.*--reset/);
});

test('ignores hidden, temporary and empty files, and its own output', async () => {
  const folder = scratch();
  const ignored = ['.a.json', '_SUCCESS', 'a.json.tmp', 'a.json.part', 'a.json.crdownload', 'a.json~', '~$a.json'];
  for (const name of [...ignored, '_temporary/0/a.json', 'out/a.json']) drop(folder, `in/${name}`, numbered(1));
  drop(folder, 'in/empty.json', '');
  drop(folder, 'in/real.json', numbered(1));
  const { totals } = await drain(folder, { source, sink: { type: 'file', path: 'in/out' } });
  expect(totals).toEqual({ in: 1, out: 1, dropped: 0, dead: 0 });
});

test('watches a folder that does not exist yet, and leaves a growing file for later', async () => {
  const folder = scratch();
  const running = await startStream(folder, { source: { ...source, settle: '300ms' } });
  await eventually(() => running.log).toEqual([expect.stringContaining('does not exist yet')]);
  drop(folder, 'in/whole.csv', 'n\n-1\n');
  const growing = join(folder, 'in/growing.csv');
  writeFileSync(growing, 'n\n');
  let written = 0;
  const writer = setInterval(() => appendFileSync(growing, `${written++}\n`), 1);
  onTestFinished(() => clearInterval(writer));
  await eventually(() => running.batches).toEqual([[{ n: -1 }]]);
  clearInterval(writer);
  await eventually(() => running.batches).toEqual([[{ n: -1 }], numbered(written)]);
});

test('a malformed row is a dead letter, unless mode says otherwise', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', 'a,b\n1,2\n3,4,5\n6,7\n');
  const run = (mode) => drain(folder, { name: mode ?? 'default', source: { ...source, mode } });
  const { rows, letters } = await run();
  expect(rows.map(({ a }) => a)).toEqual([1, 6]);
  expect(letters).toMatchObject([{ id: 'a.csv:2', error: { code: 'MALFORMED_RECORD' }, record: '3,4,5' }]);
  expect((await run('dropMalformed')).totals).toEqual({ in: 3, out: 2, dropped: 1, dead: 0 });
  await expect(run('failFast')).rejects.toThrow(/a\.csv/);
});

test('a file that cannot be read is one dead letter, and blocks no other', async () => {
  const folder = scratch();
  drop(folder, 'in/broken.parquet', 'PAR1 and then nothing of use');
  drop(folder, 'in/good.json', numbered(1));
  const spec = { source, deadLetter: { type: 'file', path: 'dead/letters.jsonl' } };
  expect((await drain(folder, spec)).rows).toEqual([{ n: 0 }]);
  await drain(folder, spec);
  const letter = JSON.parse(readFileSync(join(folder, 'dead/letters.jsonl'), 'utf8'));
  expect(letter).toMatchObject({ id: 'broken.parquet:1', error: { code: 'BAD_FILE' } });
});

test('so is a Parquet file with a damaged footer, at the first start and at no other', async () => {
  const folder = scratch();
  drop(folder, 'in/damaged.parquet', readFileSync(new URL('../../../fuzz/fixtures/damaged.parquet', import.meta.url)));
  drop(folder, 'in/good.json', numbered(1));
  expect(await drain(folder, { source })).toMatchObject({
    rows: [{ n: 0 }],
    letters: [{ id: 'damaged.parquet:1', error: { code: 'BAD_FILE' } }],
  });
  expect((await drain(folder, { source })).totals.in).toBe(0);
});

test('an error with no code from a reader is a dead letter too, but a fault of the machine stops the stream', async () => {
  const folder = scratch();
  for (const name of ['a', 'b']) drop(folder, `in/${name}.json`, numbered(1));
  openJson.mockImplementationOnce(() => {
    throw new RangeError('offset is out of bounds');
  });
  const { rows, letters } = await drain(folder, { source });
  expect(rows).toEqual([{ n: 0 }]);
  expect(letters).toMatchObject([{ id: 'a.json:1', error: { code: 'BAD_FILE' } }]);

  drop(folder, 'in/c.json', numbered(1, 5));
  openJson.mockImplementationOnce(() => {
    throw new ScorelineError('IO_FAILED', 'The disk is away');
  });
  await expect(drain(folder, { source })).rejects.toMatchObject({ code: 'IO_FAILED' });
  expect((await drain(folder, { source })).rows).toEqual([{ n: 5 }]);
});

describe('a batch is bounded in bytes', () => {
  const text = 'x'.repeat(50_000);
  const csv = (rows) => gzipSync(`n,s\n${rows.map(({ n }) => `${n},${text}\n`).join('')}`);
  const json = (rows) => gzipSync(JSON.stringify(rows.map((row) => ({ ...row, text }))));
  const lines = (rows) => asLines(rows.map((row) => ({ ...row, text })));
  const deflatedAvro = async (rows) => {
    const fields = [
      { name: 'n', type: 'int' },
      { name: 'text', type: 'string' },
    ];
    const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'Row', fields }, { codec: 'deflate' });
    for (const row of rows) encoder.write({ ...row, text });
    return Buffer.concat(await encoder.end().toArray());
  };

  test.for([
    ['one gzip of CSV', 1, csv],
    ['one gzip of a JSON array', 1, json],
    ['many files of JSON Lines', 40, lines],
    ['many files of Avro', 10, deflatedAvro],
  ])('from %s', async ([, files, encode]) => {
    const folder = scratch();
    for (const file of range(files))
      drop(folder, `in/${file}`, await encode(numbered(400 / files, (file * 400) / files)));
    const { batches } = await drain(folder, { source, select: ['n'] });
    expect(batches.flat()).toEqual(numbered(400));
    expect(batches).toHaveLength(2);
    expect(batches[0].length * text.length).toBeLessThanOrEqual(CONNECTOR_LIMITS.batchBytes.max);
  });

  test('and a wide file does not share one with a long file', async () => {
    const folder = scratch();
    const names = range(1000).map((column) => `c${column}`);
    drop(folder, 'in/wide.csv', `n,${names}\n0,${range(1000)}\n`);
    drop(folder, 'in/long.csv', `n\n${range(20_000).join('\n')}\n`);
    const { batches } = await drain(folder, { source, select: ['n'] });
    expect(batches.map(({ length }) => length)).toEqual([1, 20_000]);
  });

  test('and JSON whose fields would swell the rows beside it fails alone', async () => {
    const folder = scratch();
    drop(folder, 'in/wide.json', [Object.fromEntries(range(4000).map((n) => [`c${n}`, n]))]);
    drop(folder, 'in/long.json', numbered(10_000));
    const { rows, letters } = await drain(folder, { source });
    expect(rows).toEqual(numbered(10_000));
    expect(letters).toMatchObject([{ id: 'wide.json:1', error: { code: 'LIMIT_EXCEEDED' } }]);
  });
});
