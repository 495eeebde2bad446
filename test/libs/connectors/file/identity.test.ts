import { appendFileSync, cpSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { FileSource } from '../../../../libs/connectors/file/source.ts';
import { positionsAfter } from '../../../../libs/connectors/index.ts';
import { digestOf } from '../../../../libs/formats/shared/files/bytes.ts';
import { scratch } from '../../../support/index.ts';
import { drain, drop, eventually, recordingLogger, startStream } from '../../../support/streams.ts';

vi.mock('../../../../libs/formats/shared/files/bytes.ts', { spy: true });

const CHANGED = expect.stringContaining('data.csv has changed since it was read');

/** One run of the source alone, as a stream or a learner drives it, from positions that have been through JSON. */
async function run(baseDir, { path = 'in', from = {}, batches = Infinity } = {}) {
  const logger = recordingLogger();
  const source = new FileSource({ data: { path }, baseDir, maxFiles: 500, settleMs: 0, logger });
  const [ranges, signal] = [[], new AbortController().signal];
  let positions = JSON.parse(JSON.stringify(from));
  digestOf.mockClear();
  await source.open({ once: true, resumeFrom: positions });
  for (let count = 0; count < batches; count++) {
    const batch = await source.next({ maxRecords: 2, signal });
    if (!batch) break;
    ranges.push(...batch.ranges);
    positions = positionsAfter(positions, batch);
  }
  await source.close();
  const rows = ranges.length > 0 ? [ranges[0].start, ranges.at(-1).end - 1] : [];
  return { rows, identity: ranges[0]?.identity, positions, log: logger.lines, hashed: digestOf.mock.calls.length };
}

function folderWith(content) {
  const folder = scratch();
  drop(folder, 'in/data.csv', content);
  return folder;
}

/** Gives every file a new inode and new times. */
function remount(folder) {
  cpSync(join(folder, 'in'), join(folder, 'copy'), { recursive: true });
  rmSync(join(folder, 'in'), { recursive: true });
  renameSync(join(folder, 'copy'), join(folder, 'in'));
}

/** In place, with the modification time put back. */
function rewrite(folder, content) {
  const path = join(folder, 'in/data.csv');
  const { atime, mtime, ctimeMs } = statSync(path);
  do {
    writeFileSync(path, content);
    utimesSync(path, atime, mtime);
  } while (statSync(path).ctimeMs === ctimeMs);
}

test("a range's identity follows every byte of its file, and nothing else", async () => {
  const half = `${'x'.repeat(700_000)}\n`.repeat(2);
  const identityOf = async (middle) => (await run(folderWith(`s\n${half}${middle}\n${half}`))).identity;
  const first = await identityOf('a');
  expect(first).toEqual(expect.any(String));
  expect(await identityOf('a')).toBe(first);
  expect(await identityOf('b')).not.toBe(first);
});

test('a restart hashes no old file, and a remount hashes each once and repeats nothing', async () => {
  const folder = folderWith('n\n1\n');
  const { positions } = await run(folder);
  expect(await run(folder, { from: positions })).toMatchObject({ rows: [], log: [], hashed: 0 });
  remount(folder);
  const after = await run(folder, { from: positions });
  expect(after).toMatchObject({ rows: [], log: [], hashed: 1 });
  expect(await run(folder, { from: after.positions })).toMatchObject({ rows: [], log: [], hashed: 0 });
});

test('a file that is rewritten with its size and time is warned of at every start', async () => {
  const folder = folderWith('n\n1\n');
  const { positions } = await run(folder);
  rewrite(folder, 'n\n2\n');
  const second = await run(folder, { from: positions });
  expect(second).toMatchObject({ rows: [], log: [CHANGED] });
  expect(await run(folder, { from: second.positions })).toMatchObject({ rows: [], log: [CHANGED] });
});

test('so is a file of the same name and size in another folder', async () => {
  const folder = folderWith('n\n1\n');
  drop(folder, 'feb/data.csv', 'n\n2\n');
  const { positions } = await run(folder);
  expect(await run(folder, { path: 'feb', from: positions })).toMatchObject({ rows: [], log: [CHANGED] });
});

test('a running stream warns once of a rewrite, and goes on to the next file', async () => {
  const folder = folderWith('n\n1\n');
  const running = await startStream(folder, { source: { type: 'file', path: 'in', settle: '10ms' } });
  await eventually(() => running.batches).toHaveLength(1);
  rewrite(folder, 'n\n2\n');
  await eventually(() => running.log).toEqual([CHANGED]);
  drop(folder, 'in/next.csv', 'n\n3\n');
  await eventually(() => running.batches).toEqual([[{ n: 1 }], [{ n: 3 }]]);
  expect(running.log).toEqual([CHANGED]);
});

test('a stream stores what a remount taught it, though it has no records', async () => {
  const [folder, spec] = [folderWith('n\n1\n'), { source: { type: 'file', path: 'in', settle: '10ms' } }];
  await drain(folder, spec);
  remount(folder);
  expect(await drain(folder, spec)).toMatchObject({ rows: [], log: [] });
  digestOf.mockClear();
  await drain(folder, spec);
  expect(digestOf).not.toHaveBeenCalled();
});

test.for([
  ['is left alone', () => {}, [3, 4], []],
  ['is copied', remount, [3, 4], []],
  ['grows', (folder) => appendFileSync(join(folder, 'in/data.csv'), '5\n'), [3, 4], [CHANGED]],
  ['is rewritten', (folder) => rewrite(folder, 'n\n5\n6\n7\n8\n'), [1, 4], [expect.stringContaining('from its start')]],
  ['is cut short', (folder) => rewrite(folder, 'n\n1\n'), [1, 1], [expect.stringContaining('from its start')]],
  ['is removed', (folder) => rmSync(join(folder, 'in/data.csv')), [], [expect.stringContaining('has gone')]],
])('a half-read file that %s', async ([, change, rows, log]) => {
  const folder = folderWith('n\n1\n2\n3\n4\n');
  const first = await run(folder, { batches: 1 });
  change(folder);
  const second = await run(folder, { from: first.positions });
  expect(second).toMatchObject({ rows, log });
  expect(second.identity === first.identity).toBe(rows[0] === 3);
});

test('positions that hold only a size or a count repeat nothing, and then identify their data', async () => {
  const folder = folderWith('n\n1\n');
  drop(folder, 'in/half.csv', 'n\n1\n2\n3\n');
  const upgraded = await run(folder, { from: { 'data.csv': -5, 'half.csv': 2 } });
  expect(upgraded).toMatchObject({ rows: [3, 3], log: [] });
  rewrite(folder, 'n\n2\n');
  expect(await run(folder, { from: upgraded.positions })).toMatchObject({ rows: [], log: [CHANGED], hashed: 1 });
});
