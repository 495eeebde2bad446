import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { silentLogger } from '../../../../../libs/core/index.ts';
import { Cursor } from '../../../../../libs/kafka/client/fetch/cursor.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

/** Whether each fetch looks back, after a first one. A step is the wait before it and the records that it gets. */
function looksBack(steps: [waitMs: number, records: number][], byId = false): boolean[] {
  const cursor = new Cursor({ topic: 'in', partition: 0, offset: 0 }, Number.POSITIVE_INFINITY, silentLogger);
  const fetch = ([waitMs, records]: number[]) => {
    vi.advanceTimersByTime(waitMs);
    const [from, baseOffset] = [cursor.beginFetch(), cursor.offset];
    cursor.offset += records;
    if (records > 0) cursor.lastBatch = { baseOffset, lastOffset: cursor.offset - 1, maxTimestamp: 0 };
    cursor.endFetch(byId);
    return from < baseOffset;
  };
  fetch([0, 10]);
  return steps.map(fetch);
}

const times = (count: number, waitMs: number, records: number) => new Array(count).fill([waitMs, records]);

test('fetches that follow each other closely do not look back', () => {
  expect(looksBack([...times(2, 500, 0), ...times(2, 500, 5)])).toEqual([false, false, false, false]);
});

test('a stream that is slow to take its records looks back after every break', () => {
  expect(looksBack(times(4, 2000, 5))).toEqual([true, true, true, true]);
});

test('a partition that is always late, and whose last batch fills the reply, still advances', () => {
  expect(looksBack(times(6, 2000, 0))).toEqual([true, true, false, true, true, false]);
});

test('a fetch by id never looks back', () => {
  expect(looksBack(times(2, 2000, 5), true)).toEqual([false, false]);
});
