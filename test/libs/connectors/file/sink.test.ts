import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CommitLog } from '../../../../libs/connectors/file/commit-log.ts';
import { deadLetterFile } from '../../../../libs/connectors/file/dead-letters.ts';
import { compare } from '../../../../libs/connectors/file/marks.ts';
import { FileSink } from '../../../../libs/connectors/file/sink.ts';
import { Query } from '../../../../libs/engine/query.ts';
import { undecodedRows } from '../../../../libs/engine/step.ts';
import { fromRows, sequentialIds } from '../../../../libs/frame/index.ts';
import { jsonLines, SEEDED, scratch } from '../../../support/index.ts';
import {
  asLines,
  drain,
  drop,
  eventually,
  partsIn,
  queueOf,
  range,
  recordingLogger,
  recordsIn,
  startStream,
} from '../../../support/streams.ts';

const numbered = (length, from) => range(length, from).map((n) => ({ n }));
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** A partition in which the record at each offset is `{ n: base + offset }`. */
function partition({ origin = 't:0', identity = undefined, base = 0, time = (offset) => 1000 + offset } = {}) {
  return (start, end, query = new Query({ outputMode: 'append' })) => {
    const records = numbered(end - start, base + start);
    const source = {
      length: records.length,
      ranges: [{ origin, identity, start, end }],
      ids: sequentialIds(`${origin}:`, start, records.length),
      timestamps: Float64Array.from(range(records.length, start), time),
      original: (row) => Buffer.from(JSON.stringify(records[row])),
    };
    const values = fromRows(records, undefined);
    return query.apply({ ...undecodedRows(source), frame: values, output: { shape: 'flat', ids: source.ids, values } });
  };
}

function folderOfParts() {
  const [path, logger] = [scratch(), recordingLogger()];
  const open = async (options = {}) => {
    const sink = new FileSink({ path, format: 'json', stream: 'test', logger, ...options });
    await sink.open();
    return sink;
  };
  return {
    path,
    commits: join(path, '.commits/test'),
    log: logger.lines,
    open,
    /** Each batch comes from a new run, as after a crash. */
    async write(...batches) {
      for (const batch of batches) await (await open()).addBatch(0, batch);
    },
    records: () => recordsIn(path),
    numbers: () => recordsIn(path).map(({ n }) => n),
  };
}

describe('new data under an old name is written', () => {
  const sameTime = () => 1000;

  test.for([
    ['by its identity', { identity: 'a', time: sameTime }, { identity: 'b', time: sameTime }],
    ['by its bytes, with no identity', { time: sameTime }, { time: sameTime }],
    ['by its bytes, once it has an identity', { time: sameTime }, { identity: 'b', time: sameTime }],
    ['by its time, with the same bytes', {}, { base: 0, time: () => 5000 }],
  ])('when it is told %s', async ([, before, after]) => {
    const { write, numbers } = folderOfParts();
    const [old, fresh] = [partition(before), partition({ base: 100, ...after })];
    await write(old(0, 6), old(6, 10), fresh(0, 3), fresh(3, 5), fresh(3, 12));
    expect(numbers()).toEqual([...range(10), ...range(12, after.base ?? 100)]);
  });

  test('when it reaches, with no identity, the offsets where the old data began', async () => {
    const { write, numbers } = folderOfParts();
    const [old, fresh] = [partition({ time: sameTime }), partition({ base: 100, time: sameTime })];
    await write(old(5, 10), fresh(0, 5), fresh(5, 7), fresh(7, 12));
    expect(numbers()).toEqual([...range(5, 5), ...range(12, 100)]);
  });

  test('and a late batch of the old data is still a repeat', async () => {
    const { write, numbers } = folderOfParts();
    const [old, fresh] = [partition({ identity: 'a' }), partition({ identity: 'b', base: 100 })];
    await write(old(0, 4), fresh(0, 2), old(2, 4), fresh(0, 3));
    expect(numbers()).toEqual([0, 1, 2, 3, 100, 101, 102]);
  });

  test('from another folder, after a reset', async () => {
    const folder = scratch();
    const spec = (path) => ({ source: { type: 'file', path }, sink: { type: 'file', path: 'out' } });
    drop(folder, 'jan/data.json', numbered(100));
    drop(folder, 'feb/data.json', numbered(120, 100));
    await drain(folder, spec('jan'));
    expect((await drain(folder, spec('feb'), { reset: true })).totals).toMatchObject({ in: 120, out: 120 });
    expect(recordsIn(join(folder, 'out'))).toEqual(numbered(220));
  });
});

test.for(['a', undefined])(
  'with the identity %s, offsets that are moved back give only what was skipped',
  async (identity) => {
    const { write, numbers, log } = folderOfParts();
    const batch = partition({ identity });
    await write(batch(4, 6), batch(8, 10), batch(0, 11));
    expect(numbers()).toEqual([4, 5, 8, 9, 0, 1, 2, 3, 6, 7, 10]);
    expect(log).toEqual([expect.stringContaining('Left out 4 records that had been written before')]);
  },
);

test('marks stay small however many gaps a filter leaves, and still know the first records', async () => {
  const { open, numbers, commits } = folderOfParts();
  const [sink, batch] = [await open(), partition()];
  const written = range(60).map((n) => 100 + 2 * n);
  for (const offset of written) await sink.addBatch(0, batch(offset, offset + 1));
  await sink.addBatch(0, batch(99, 101));
  expect(numbers()).toEqual([...written, 99]);
  const entries = readdirSync(commits).filter((name) => name.endsWith('.commit'));
  expect(entries.map((name) => JSON.parse(readFileSync(join(commits, name), 'utf8')).marks[0].spans.length)).toEqual([
    16,
  ]);
});

test('the marks of old files and socket runs are forgotten, but not those of a quiet partition', () => {
  const [quiet] = compare(partition()(0, 1).source, []).after;
  const runs = range(5000).map((run) => ({ origin: `socket-${run}`, spans: [[0, 1]] }));
  const { after } = compare(partition({ origin: 't:1' })(0, 1).source, [quiet, ...runs]);
  expect(after.map(({ origin }) => origin)).toEqual([...runs.slice(-1000).map(({ origin }) => origin), 't:0', 't:1']);
});

test('two streams in one folder each write the same records', async () => {
  const { open, numbers } = folderOfParts();
  for (const stream of ['one', 'other']) await (await open({ stream })).addBatch(0, partition()(0, 2));
  expect(numbers().sort()).toEqual([0, 0, 1, 1]);
});

describe('writers that race', () => {
  const cuts = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 1, maxLength: 4 });
  /** Each reads the same partition from its start, in batches of its own sizes. */
  const race = (query, check) =>
    fc.assert(
      fc.asyncProperty(fc.tuple(cuts, cuts, cuts), fc.constantFrom('a', undefined), async (writers, identity) => {
        const folder = folderOfParts();
        const counts = await Promise.all(
          writers.map(async (sizes) => {
            const sink = await folder.open();
            for (const [at, size] of sizes.entries()) {
              const start = sum(sizes.slice(0, at));
              await sink.addBatch(at, partition({ identity })(start, start + size, query));
            }
            return sink.takeWritten();
          }),
        );
        expect(sum(counts)).toBe(folder.records().length);
        check(folder.records(), Math.max(...writers.map(sum)));
      }),
      { ...SEEDED, numRuns: 15 },
    );

  test('write each record once, in order', () =>
    race(undefined, (records, length) => expect(records).toEqual(numbered(length))));

  test('count each record once in an aggregate of each batch', () => {
    const aggregate = { groupBy: ['n % 2 AS odd'], columns: { bits: 'sum(pow(2, n))' } };
    return race(new Query({ where: ['n <> 1'], aggregate, outputMode: 'append' }), (groups, length) =>
      expect(sum(groups.map(({ bits }) => bits))).toBe(2 ** length - 1 - (length > 1 ? 2 : 0)),
    );
  });
});

test('a commit on a head that has passed fails, however many have followed', async () => {
  const { path, write, numbers, commits } = folderOfParts();
  const log = new CommitLog(path, 'test');
  const bases = [await log.read()];
  for (const n of range(3)) {
    await write(partition()(n, n + 1));
    for (const base of bases)
      expect(await log.commit(base, base, { extension: 'jsonl', bytes: Buffer.from('{"n":99}\n') })).toBe(false);
    bases.push(await log.read());
  }
  expect(numbers()).toEqual(range(3));
  expect(readdirSync(commits)).toHaveLength(2);
});

test('large batches of dead letters from several scorers do not split a line', async () => {
  const path = join(scratch(), 'dead.jsonl');
  const letters = (writer) => range(3).map((n) => ({ id: `${writer}:${n}`, record: 'x'.repeat(400_000) }));
  await Promise.all(range(4).map((writer) => deadLetterFile(path).addBatch(0, { records: () => letters(writer) })));
  expect(jsonLines(readFileSync(path, 'utf8'))).toHaveLength(12);
});

describe('running totals', () => {
  const aggregate = { groupBy: ['n % 2 AS odd'], columns: { rows: 'count(*)' } };
  const [first, second] = [partition(), partition({ origin: 't:1' })];

  test.for(['complete', 'update'])(
    'in %s mode end right when a batch comes again after another',
    async (outputMode) => {
      const { write, records } = folderOfParts();
      const [crashed, next] = range(2).map(() => new Query({ aggregate, outputMode }));
      await write(first(0, 10, crashed), second(0, 100, next), first(0, 10, next));
      expect(records().slice(-2)).toEqual([0, 1].map((odd) => ({ odd, rows: 55 })));
    },
  );

  test('are not written twice in a row for the same batch', async () => {
    const { write, records } = folderOfParts();
    await write(...range(2).map(() => first(0, 2, new Query({ aggregate, outputMode: 'complete' }))));
    expect(records()).toHaveLength(2);
  });
});

describe('after a crash', () => {
  test('a file that was committed is moved into view, and one that was not is cleared away', async () => {
    const { path, commits, write, open, numbers } = folderOfParts();
    await write(partition()(0, 2));
    const [id] = readdirSync(join(commits, 'head'));
    renameSync(join(path, `part-${id}.jsonl`), join(commits, `${id}.pending`));
    for (const name of ['9-ab.pending', '9-ab.commit']) writeFileSync(join(commits, name), '{"n":99');
    await open();
    expect(numbers()).toEqual([0, 1]);
    expect(readdirSync(commits)).toHaveLength(2);
  });

  test.for([
    ['is missing', rmSync, 'BAD_FILE'],
    ['is damaged', (path) => writeFileSync(path, '{"form'), 'BAD_FILE'],
    ['is from a newer release', (path) => writeFileSync(path, '{"format":999}'), 'NEWER_FORMAT'],
  ])('an entry that %s is refused', async ([, harm, code]) => {
    const { commits, open } = folderOfParts();
    await open();
    harm(join(commits, `${readdirSync(join(commits, 'head'))[0]}.commit`));
    await expect(open()).rejects.toMatchObject({ code, message: expect.stringContaining(commits) });
  });
});

describe('marks in format 1', () => {
  const WRITTEN_AT = 1_700_000_000_000;
  function store(path, mark, records) {
    const stem = join(path, `.commits/test/part-${WRITTEN_AT}-0a1b2c3d.jsonl`);
    mkdirSync(join(path, '.commits/test'), { recursive: true });
    writeFileSync(`${stem}.commit`, JSON.stringify({ format: 1, marks: [mark] }));
    writeFileSync(`${stem}.staged`, asLines(records));
  }

  test('drop a replay, and say that they cannot confirm it', async () => {
    const { path, write, numbers, log } = folderOfParts();
    store(path, { origin: 't:0', end: 4 }, numbered(4));
    await write(partition({ identity: 'a' })(2, 6));
    expect(numbers()).toEqual(range(6));
    expect(log).toEqual([expect.stringMatching(/Left out 2 records.*Nothing confirms that t:0.*remove/)]);
  });

  test('do not hold for records that were made after them', async () => {
    const { path, write, numbers } = folderOfParts();
    store(path, { origin: 't:0', end: 4 }, numbered(4));
    await write(partition({ identity: 'b', base: 4, time: () => WRITTEN_AT + 1 })(0, 2));
    expect(numbers()).toEqual(range(6));
  });

  test.for([
    ['the same file', 'jan', numbered(4), 4],
    ['a longer file in its place', 'jan', numbered(5, 4), 9],
    ['a shorter file in its place', 'jan', numbered(3, 4), 7],
    ['a file of its length in another folder', 'feb', numbered(4, 4), 8],
  ])('are weighed after a reset against %s', async ([, path, records, total]) => {
    const folder = scratch();
    drop(folder, 'jan/data.json', numbered(4));
    await drain(folder, { source: { type: 'file', path: 'jan' } });
    store(join(folder, 'out'), { origin: 'data.json', end: 5, final: true }, numbered(4));
    drop(folder, `${path}/data.json`, records);
    await drain(folder, { source: { type: 'file', path }, sink: { type: 'file', path: 'out' } }, { reset: true });
    expect(recordsIn(join(folder, 'out'))).toEqual(numbered(total));
  });
});

describe('in a stream', () => {
  const source = { type: 'file', path: 'in' };
  const sink = { type: 'file', path: 'out' };
  const numbers = range(7).map((n) => ({ n }));

  test.for([
    ['json', ['{"n":1,"s":"a,\\"b\\""}\n', '{"n":2,"s":null}\n']],
    ['csv', ['n,s\n1,"a,""b"""\n', 'n,s\n2,\n']],
  ])('writes a %s file for each batch', async ([format, parts]) => {
    const folder = scratch();
    const queue = queueOf([{ n: 1, s: 'a,"b"' }], [{ n: 2, s: null }]);
    await drain(folder, { sink: { ...sink, format } }, { source: queue });
    expect(partsIn(join(folder, 'out'))).toEqual(parts);
  });

  test('drops what it has written, though it comes again in other batches', async () => {
    const folder = scratch();
    drop(folder, 'in/a.json', numbers);
    const first = await startStream(folder, { source, sink, trigger: { maxRecords: 3, interval: '1h' } });
    await eventually(() => recordsIn(join(folder, 'out'))).toHaveLength(3);
    await first.stop();
    const { log, totals } = await drain(folder, { source, sink, trigger: { maxRecords: 2 } }, { reset: true });
    expect(totals).toMatchObject({ in: 7, out: 4 });
    expect(recordsIn(join(folder, 'out'))).toEqual(numbers);
    expect(log[0]).toContain('Left out 2 records');
  });

  test('does not take the records of a new run of a queue for repeats', async () => {
    const folder = scratch();
    for (const record of numbers.slice(0, 2)) await drain(folder, { sink }, { source: queueOf([record]) });
    expect(recordsIn(join(folder, 'out'))).toEqual(numbers.slice(0, 2));
  });

  test('names a folder that it cannot write into', async () => {
    const folder = scratch();
    drop(folder, 'out', 'a file');
    await expect(drain(folder, { source, sink })).rejects.toThrow(`Cannot write into the folder ${folder}/out`);
  });
});
