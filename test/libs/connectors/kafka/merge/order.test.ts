import fc from 'fast-check';
import { expect, test } from 'vitest';
import { merge, TimeQueue } from '../../../../../libs/connectors/kafka/merge/order.ts';
import { Random } from '../../../../../libs/core/index.ts';
import { SEEDED } from '../../../../support/index.ts';
import { range } from '../../../../support/kafka-streams.ts';
import { referenceOrder, type Timed } from './reference.ts';

const UNLIMITED = { records: Number.POSITIVE_INFINITY, bytes: Number.POSITIVE_INFINITY };
const [IN_2099, NO_TIME, SIZE] = [4e12, Number.NaN, 10];

function add(queue: TimeQueue, records: readonly Timed[]): void {
  const first = queue.added;
  queue.add(
    Float64Array.from(records, ({ timestamp }) => timestamp),
    new Float64Array(records.length).fill(SIZE),
  );
  queue.setTimes(
    first,
    Float64Array.from(records, ({ time }) => time),
  );
}

function queuesOf(...partitions: number[][]): TimeQueue[] {
  return partitions.map((times) => {
    const queue = new TimeQueue();
    add(
      queue,
      times.map((time) => ({ time, timestamp: 0 })),
    );
    queue.cleared = queue.added;
    return queue;
  });
}

function mergedTimes(...partitions: number[][]): number[] {
  const rest = partitions.map((times) => [...times]);
  return Array.from(merge(queuesOf(...partitions), UNLIMITED).sources, (partition) => rest[partition].shift());
}

/** Mostly rising, with ties, late records, absurd times and stretches with no time. */
const partition = fc
  .array(
    fc.tuple(
      fc.oneof(
        { weight: 30, arbitrary: fc.integer({ min: -4, max: 4 }).map((jitter) => [jitter]) },
        { weight: 6, arbitrary: fc.constantFrom([IN_2099], [-IN_2099], [NO_TIME], [Number.POSITIVE_INFINITY]) },
        { weight: 1, arbitrary: fc.integer({ min: 120, max: 132 }).map((length) => new Array(length).fill(NO_TIME)) },
      ),
      fc.nat(2),
    ),
    { maxLength: 40, size: 'max' },
  )
  .map((steps) => steps.flatMap(([times, timestamp], at) => times.map((time) => ({ time: at + time, timestamp }))));

test('the order of a backlog depends on its records alone, however they arrive and are taken', () => {
  const property = fc.property(fc.array(partition, { minLength: 1, maxLength: 6 }), fc.nat(), (partitions, seed) => {
    const random = new Random(seed);
    const upTo = (most: number): number => 1 + Math.floor(random.next() * most);
    const queues = partitions.map(() => Object.assign(new TimeQueue(), { cleared: Number.POSITIVE_INFINITY }));
    const order: number[] = [];
    for (let stop = ''; stop !== 'empty'; ) {
      const lucky = upTo(queues.length) - 1;
      const { added } = queues[lucky];
      add(queues[lucky], partitions[lucky].slice(added, added + upTo(12)));
      for (const [index, queue] of queues.entries()) queue.behind = queue.added < partitions[index].length;
      const limits = { records: upTo(20), bytes: upTo(20 * SIZE) };
      const merged = merge(queues, limits);
      expect(merged.sources.length <= Math.min(limits.records, Math.ceil(limits.bytes / SIZE))).toBe(true);
      order.push(...merged.sources);
      stop = merged.stop;
    }
    expect(order).toEqual(referenceOrder(partitions));
  });
  fc.assert(property, SEEDED);
});

test('sorted partitions merge into sorted records', () => {
  const sorted = fc
    .array(fc.integer({ min: -50, max: 50 }), { maxLength: 30 })
    .map((times) => times.sort((a, b) => a - b));
  const property = fc.property(fc.array(sorted, { maxLength: 20, size: 'max' }), (partitions) => {
    expect(mergedTimes(...partitions)).toEqual(partitions.flat().sort((a, b) => a - b));
  });
  fc.assert(property, SEEDED);
});

test('absurd times hold up nothing, even among records with no time, and a late record pulls none forward', () => {
  const [evens, odds] = [range(0, 30).map((n) => 2 * n), range(0, 30).map((n) => 2 * n + 1)];
  const broken = evens.toSpliced(5, 0, IN_2099, ...new Array(20).fill(NO_TIME));
  const kept = mergedTimes(broken, odds).filter((time) => time < IN_2099);
  expect(kept).toHaveLength(60);
  expect(Math.max(...kept.map((time, at) => Math.abs(time - at)))).toBeLessThanOrEqual(4);
  expect(mergedTimes(evens.toSpliced(5, 0, -1), odds).filter((time) => time >= 0)).toEqual(range(0, 60));
});

test('while a queue is short of records, only those that were cleared go out', () => {
  const queues = queuesOf(range(0, 20), []);
  queues[0].cleared = 3;
  expect(merge(queues, UNLIMITED)).toMatchObject({ sources: { length: 3 }, stop: 'uncleared' });
  queues[0].cleared = 20;
  queues[1].behind = true;
  expect(merge(queues, UNLIMITED)).toMatchObject({ sources: { length: 0 }, stop: 'backlog' });
  queues[1].behind = false;
  expect(merge(queues, UNLIMITED)).toMatchObject({ sources: { length: 17 }, stop: 'empty' });
});
