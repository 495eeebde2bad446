import { appendFileSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { FileSource } from '../../../../libs/connectors/file/source.ts';
import { silentLogger } from '../../../../libs/core/index.ts';
import { leadsTo } from '../../../../libs/engine/history/offsets.ts';
import { toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { SEEDED, scratch } from '../../../support/index.ts';
import { drop } from '../../../support/streams.ts';

const signal = new AbortController().signal;
const csv = (...numbers) => `n\n${numbers.map((n) => `${n}\n`).join('')}`;

/** Each row's number, or null for a row that failed. */
async function numbersOf(batch) {
  const verdicts = new Verdicts(batch.length);
  const frame = await batch.decode([{ name: 'n', type: 'double' }], verdicts);
  expect(frame.length).toBe(batch.length);
  return toRows(frame).map(({ n }, row) => (verdicts.isLive(row) ? n : null));
}

/** One run of the source, from positions that have been through JSON. */
async function run(baseDir, { from = {}, batches = Infinity, maxRecords = 2 } = {}) {
  const data = { path: 'in', format: 'csv', header: true };
  const source = new FileSource({ data, baseDir, maxFiles: 500, settleMs: 0, logger: silentLogger });
  onTestFinished(() => source.close());
  const [starts, read] = [[], []];
  let positions = JSON.parse(JSON.stringify(from));
  source.log.onStart((offsets) => starts.push(offsets));
  await source.open({ once: true, resumeFrom: positions });
  while (read.length < batches) {
    const batch = await source.next({ maxRecords, signal });
    if (!batch) break;
    positions = batch.positions();
    if (batch.length > 0) read.push(batch);
    await source.beginCommit(batch).finish([]);
  }
  const numbers = (await Promise.all(read.map(numbersOf))).flat();
  return { source, log: source.log, starts, read, numbers, positions };
}

async function replay(log, from = {}, to = log.committed()) {
  const { batches, truncated } = await log.replay({ from, to, signal });
  const [numbers, spans] = [[], []];
  for await (const batch of batches) {
    expect(batch.length).toBeGreaterThan(0);
    numbers.push(...(await numbersOf(batch)));
    spans.push(batch.span());
  }
  return { numbers, spans, truncated: [...truncated].map((origin) => origin.split('#')[0]) };
}

test('a replay between any two batches, after any restart, gives the rows between them in the order read', () => {
  const names = fc.shuffledSubarray(['10', '9', 'b.csv', 'a#.csv', 'c.csv', 'constructor']);
  const [small, sizes] = [fc.integer({ min: 1, max: 5 }), fc.array(fc.nat(7), { minLength: 6, maxLength: 6 })];
  const property = async (files, rows, maxRecords, replayRecords, first, last) => {
    const folder = scratch();
    let next = 0;
    for (const [index, name] of files.entries())
      drop(folder, `in/${name}`, csv(...Array.from({ length: rows[index] }, () => (++next % 5 ? next : 'bad'))));
    const before = await run(folder, { maxRecords, batches: first });
    const after = await run(folder, { maxRecords, from: before.positions, batches: last });
    const { log } = await run(folder, { maxRecords: replayRecords, from: after.positions });
    const expected = Array.from({ length: next }, (_, at) => ((at + 1) % 5 ? at + 1 : null));

    const whole = await replay(log);
    expect(whole).toMatchObject({ numbers: expected, truncated: [] });
    expect(whole.spans.slice(1).map((span) => span.before)).toEqual(whole.spans.slice(0, -1).map((span) => span.after));
    if (next > 0) expect(whole.spans.at(-1).after).toEqual(log.committed());
    expect((await replay(log, before.log.committed(), after.log.committed())).numbers).toEqual(after.numbers);
  };
  return fc.assert(fc.asyncProperty(names, sizes, small, small, fc.nat(5), fc.nat(5), property), {
    ...SEEDED,
    numRuns: 40,
  });
});

test('spans follow each other, are right when asked for later, and only a commit moves `committed`', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', csv(1, 2, 3, 4, 5));
  const { source, log, starts, read, positions } = await run(folder, { batches: 1 });
  const later = [await source.next({ maxRecords: 2, signal }), await source.next({ maxRecords: 2, signal })];
  const spans = [...read, ...later].map((batch) => batch.span());
  const offsets = (at) => Object.values(at).map(({ offset }) => offset);
  expect(spans.map(({ before }) => offsets(before))).toEqual([[0], [2, 2], [4, 4]]);
  expect(spans.map(({ after }) => offsets(after))).toEqual([
    [2, 2],
    [4, 4],
    [5, Number.MAX_SAFE_INTEGER],
  ]);
  expect([starts, log.committed()]).toEqual([[spans[0].before], spans[0].after]);
  expect((await run(folder, { from: positions })).starts).toEqual([spans[0].after]);
});

test('offsets that are a whole file ahead do not seem to lead to the earlier ones, even after a restart', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', csv(1, 2, 3));
  const { positions } = await run(folder);
  drop(folder, 'in/b.csv', csv(4));
  const { before, after } = (await run(folder, { from: positions })).read[0].span();
  expect([leadsTo(before, after), leadsTo(after, before)]).toEqual([true, false]);
});

test('a file that was cut off by a restart is finished before an older one that has come since', async () => {
  const folder = scratch();
  drop(folder, 'in/b.csv', csv(1, 2, 3));
  const { positions } = await run(folder, { batches: 1 });
  drop(folder, 'in/a.csv', csv(4));
  utimesSync(join(folder, 'in/a.csv'), 1, 1);
  const { numbers, log } = await run(folder, { from: positions });
  expect([numbers, (await replay(log)).numbers]).toEqual([
    [3, 4],
    [1, 2, 3, 4],
  ]);
});

test.for([
  ['copied', (folder, path) => drop(folder, 'in/a.csv', readFileSync(path)), [1, 2, 3], []],
  ['grown', (_, path) => appendFileSync(path, '9\n'), [1, 2, 3], []],
  ['gone', (_, path) => rmSync(path), [3], ['a.csv']],
  ['changed', (folder) => drop(folder, 'in/a.csv', csv(8, 9)), [3], ['a.csv']],
  ['renamed, and so read again', (folder, path) => renameSync(path, join(folder, 'in/c.csv')), [3, 1, 2], ['a.csv']],
] as const)('a file that was %s', async ([, change, numbers, truncated]) => {
  const folder = scratch();
  drop(folder, 'in/a.csv', csv(1, 2));
  drop(folder, 'in/b.csv', csv(3));
  const { positions } = await run(folder);
  change(folder, join(folder, 'in/a.csv'));
  expect(await replay((await run(folder, { from: positions })).log)).toMatchObject({ numbers, truncated });
});

test('a file that is replaced before its end is a new origin', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', csv(1, 2, 3));
  const first = await run(folder, { batches: 1 });
  drop(folder, 'in/a.csv', csv(7, 8, 9));
  const { log } = await run(folder, { from: first.positions });
  expect(await replay(log, first.log.committed())).toMatchObject({ numbers: [7, 8, 9], truncated: ['a.csv'] });
});

test('positions from the first release are replayed, and not again once their files have digests', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', csv(1, 2));
  drop(folder, 'in/b.csv', csv(3, 4, 5));
  const from = { 'a.csv': -1 - statSync(join(folder, 'in/a.csv')).size, 'b.csv': 1 };
  const { log, starts } = await run(folder, { from });
  expect(await replay(log, {}, starts[0])).toMatchObject({ numbers: [1, 2, 3], truncated: [] });
  expect(await replay(log, starts[0])).toMatchObject({ numbers: [4, 5], truncated: [] });
});

test('a replay ends with the reason of its signal, and reports a file that goes while it is read', async () => {
  const folder = scratch();
  drop(folder, 'in/a.csv', csv(1, 2, 3, 4, 5, 6, 7));
  const { log } = await run(folder);
  const consume = async (ending, onBatch) => {
    const { batches, truncated } = await log.replay({ from: {}, to: log.committed(), signal: ending });
    for await (const _ of batches) onBatch();
    return truncated.size;
  };
  const stop = new AbortController();
  await expect(consume(stop.signal, () => stop.abort(new Error('stopped')))).rejects.toThrow('stopped');
  expect(await consume(signal, () => rmSync(join(folder, 'in/a.csv'), { force: true }))).toBe(1);
});
