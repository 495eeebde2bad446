import { expect, test } from 'vitest';
import { contentsOf } from '../../../../../libs/connectors/kafka/batch-contents.ts';
import { gather } from '../../../../../libs/connectors/kafka/merge/gather.ts';
import { merge } from '../../../../../libs/connectors/kafka/merge/order.ts';
import { PartitionBuffer } from '../../../../../libs/connectors/kafka/merge/partition-buffer.ts';
import { sliceAt, slicesOf } from '../../../../../libs/frame/index.ts';
import { codecNamed, type RecordRun, RecordWriter } from '../../../../../libs/kafka/index.ts';
import { HEADER } from '../../../../../libs/kafka/protocol/records/batch-format.ts';

const [A, B] = [0, 1].map((partition) => ({ topic: 't', partition }));
const uncompressed = await codecNamed('none');

/** Records whose values are their times, from the offset `start` on. */
function run(from, start: number, times: number[], rest: Partial<RecordRun> = {}): RecordRun {
  const writer = new RecordWriter({ values: slicesOf(times.map(String)) });
  const [batch] = times.length > 0 ? writer.batches(Int32Array.from(times.keys()), 1e6, uncompressed) : [Buffer.of()];
  const bytes = batch.subarray(HEADER.size);
  const positions = { baseOffset: start, start, end: start + times.length, epoch: 1 };
  return { from, bytes, count: times.length, baseTimestamp: 0, appendTime: undefined, ...positions, ...rest };
}

function load(buffer: PartitionBuffer, ...runs: RecordRun[]): void {
  const chunk = contentsOf(runs);
  buffer.add(runs, chunk, 0);
  buffer.setTimes(
    chunk,
    chunk.records.offsets.map((_, row) => Number(sliceAt(chunk.records.values, row))),
  );
  buffer.times.cleared = buffer.times.added;
}

/** The next batch, with each range as `partition:start-end@epoch`. */
function take(buffers: PartitionBuffer[], most = 100) {
  for (const buffer of buffers) buffer.markNextJump();
  const merged = merge(
    buffers.map(({ times }) => times),
    { records: most, bytes: 1e6 },
  );
  const { records, ranges, unreadable } = gather(
    merged,
    buffers.map((buffer) => buffer.take()),
  );
  return {
    times: Array.from(records.offsets, (_, row) => Number(sliceAt(records.values, row))),
    ranges: ranges.map(({ from, start, end, epoch }) => `${from.partition}:${start}-${end}@${epoch}`),
    unreadable: [...unreadable.keys()],
  };
}

test('a position moves past markers and to a new epoch only once the records before them are handed out', () => {
  const buffers = [new PartitionBuffer(A), new PartitionBuffer(B)];
  load(buffers[0], run(A, 0, [1, 4]), run(A, 2, [], { end: 5 }), run(A, 5, [6], { epoch: 2 }));
  load(buffers[0], run(A, 6, [], { end: 7, epoch: 2 }));
  load(buffers[1], run(B, 0, [], { end: 3 }), run(B, 3, [2, 5]));
  expect(take(buffers, 1)).toMatchObject({ times: [1], ranges: ['0:0-1@1', '1:0-3@1'] });
  expect(take(buffers, 2)).toMatchObject({ times: [2, 4], ranges: ['0:1-5@1', '1:3-4@1'] });
  expect(take(buffers)).toMatchObject({ times: [5, 6], ranges: ['0:5-7@2', '1:4-5@1'] });
  expect(buffers.every(({ empty }) => empty)).toBe(true);
});

test('no range spans a jump, and the order goes on across it', () => {
  const buffers = [new PartitionBuffer(A), new PartitionBuffer(B)];
  const again = { ...A, topicId: 'new' };
  load(buffers[0], run(A, 8, [1, 3]));
  load(buffers[0], run(again, 0, []), run(again, 0, [5]));
  load(buffers[1], run(B, 0, [2, 4, 6]));
  expect(take(buffers)).toMatchObject({ times: [1, 2, 3, 4], ranges: ['0:8-10@1', '1:0-2@1'] });
  expect(take(buffers)).toMatchObject({ times: [5, 6], ranges: ['0:0-1@1', '1:2-3@1'] });
});

test('a batch that cannot be read keeps its failure at its merged row, and its whole range', () => {
  const buffers = [new PartitionBuffer(A), new PartitionBuffer(B)];
  const failure = { code: 'LIMIT_EXCEEDED', message: 'too large' } as const;
  load(buffers[0], run(A, 0, [2]), run(A, 1, [3], { failure, end: 50 }), run(A, 50, [4]));
  load(buffers[1], run(B, 0, [1]));
  expect(take(buffers, 3)).toEqual({ times: [1, 2, 3], ranges: ['0:0-50@1', '1:0-1@1'], unreadable: [2] });
  expect(take(buffers)).toEqual({ times: [4], ranges: ['0:50-51@1'], unreadable: [] });
});
