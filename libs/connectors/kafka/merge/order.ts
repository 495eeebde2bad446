/* The order of a merge, from the records' times alone. */
import type { BatchSize } from '../../../kafka/index.ts';

/** A record is merged by its own time or, if that is earlier, by the median of this many times that follow it. */
export const FOLLOWERS = 7;
/** Records with no time are passed over in the search for followers, but only so many are looked at. */
export const LOOKAHEAD = 128;
const MAJORITY = (FOLLOWERS >> 1) + 1;
const followers = new Float64Array(FOLLOWERS);

/** The times of one partition's waiting records. Records are numbered from 0, in the order added. */
export class TimeQueue {
  /** The number of the head, and of the next record to be added. */
  taken = 0;
  added = 0;
  /** The partition has a backlog that has not been added yet. */
  behind = false;
  /** The records before this number were fetched before `behind` was last established for every queue. */
  cleared = 0;
  /** The batch must end before the record of this number. */
  barrier = Number.POSITIVE_INFINITY;
  /** Records from this number on are never taken, and only serve as followers. */
  end = Number.POSITIVE_INFINITY;
  /** Set by `headKey`: whether enough records follow the head that no further record can change its key. */
  settled = false;
  /** The sum of the waiting records' sizes. */
  bytes = 0;
  /** The number of the record at index 0 of the arrays. */
  #base = 0;
  #times = new Float64Array(0);
  #timestamps = new Float64Array(0);
  #sizes = new Float64Array(0);

  get length(): number {
    return this.added - this.taken;
  }

  get headTimestamp(): number {
    return this.#timestamps[this.taken - this.#base];
  }

  /** Adds records, whose times `setTimes` must give before the next merge. */
  add(timestamps: Float64Array, sizes: Float64Array): void {
    if (this.added - this.#base + sizes.length > this.#sizes.length) this.#makeRoom(sizes.length);
    this.#timestamps.set(timestamps, this.added - this.#base);
    this.#sizes.set(sizes, this.added - this.#base);
    this.added += sizes.length;
    for (let index = 0; index < sizes.length; index++) this.bytes += sizes[index];
  }

  setTimes(first: number, times: Float64Array): void {
    this.#times.set(times, first - this.#base);
  }

  /** Removes the head, and gives its size. */
  shift(): number {
    const size = this.#sizes[this.taken++ - this.#base];
    this.bytes -= size;
    return size;
  }

  /** What the head is merged by. One time that is far ahead would otherwise hold up the whole of its partition. */
  headKey(): number {
    const times = this.#times;
    const head = this.taken - this.#base;
    if (this.added - this.taken > MAJORITY) {
      // The usual case: four of the seven followers are no earlier, so neither is their median. NaN fails each test.
      const time = times[head];
      this.settled =
        times[head + 1] >= time && times[head + 2] >= time && times[head + 3] >= time && times[head + 4] >= time;
      if (this.settled) return time;
    }
    return this.#keyFromFollowers(head);
  }

  #keyFromFollowers(head: number): number {
    const times = this.#times;
    const { length } = this;
    this.settled = length > 0 && Number.isNaN(times[head]);
    if (length === 0 || this.settled) return Number.NEGATIVE_INFINITY;
    let count = 0;
    for (let at = head + 1, end = head + Math.min(length, LOOKAHEAD + 1); at < end && count < FOLLOWERS; at++) {
      const time = times[at];
      if (Number.isNaN(time)) continue;
      let place = count++;
      for (; place > 0 && followers[place - 1] > time; place--) followers[place] = followers[place - 1];
      followers[place] = time;
    }
    this.settled = count === FOLLOWERS || length > LOOKAHEAD;
    // Of two middle times the later counts, so that one late record does not pull those before it forward.
    return count === 0 ? times[head] : Math.min(times[head], followers[count >> 1]);
  }

  #makeRoom(more: number): void {
    const [head, tail] = [this.taken - this.#base, this.added - this.#base];
    const needed = this.length + more;
    const fits = 2 * needed <= this.#sizes.length;
    const moved = (old: Float64Array<ArrayBuffer>): Float64Array<ArrayBuffer> => {
      if (fits) return old.copyWithin(0, head, tail);
      const grown = new Float64Array(2 * needed);
      grown.set(old.subarray(head, tail));
      return grown;
    };
    [this.#times, this.#timestamps, this.#sizes] = [this.#times, this.#timestamps, this.#sizes].map(moved);
    this.#base = this.taken;
  }
}

/**
 * Why a merge stopped.
 * `backlog`: a queue that is behind has too few records.
 * `uncleared`: a queue has too few records, and may have gained a backlog before the next record was fetched.
 */
export type Stop = 'full' | 'empty' | 'backlog' | 'uncleared';

export interface Merged {
  /** For each record that was taken, in order, the index of its queue. */
  readonly sources: Int32Array;
  readonly bytes: number;
  readonly stop: Stop;
}

/** A binary heap of the queues that have a head. Ties go to the lower Kafka timestamp, and then to the first queue. */
class Heads {
  size = 0;
  readonly #heap: Int32Array;
  readonly #keys: Float64Array;
  readonly #queues: readonly TimeQueue[];

  constructor(queues: readonly TimeQueue[]) {
    this.#queues = queues;
    this.#heap = new Int32Array(queues.length);
    this.#keys = new Float64Array(queues.length);
  }

  get first(): number {
    return this.#heap[0];
  }

  add(index: number, key: number): void {
    const heap = this.#heap;
    this.#keys[index] = key;
    let at = this.size++;
    for (; at > 0 && this.#precedes(index, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = index;
  }

  rekeyFirst(key: number): void {
    this.#keys[this.first] = key;
    this.#sink(this.first);
  }

  removeFirst(): void {
    this.#sink(this.#heap[--this.size]);
  }

  #sink(index: number): void {
    const [heap, size] = [this.#heap, this.size];
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && this.#precedes(heap[child + 1], heap[child])) child++;
      if (!this.#precedes(heap[child], index)) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = index;
  }

  #precedes(a: number, b: number): boolean {
    const keys = this.#keys;
    if (keys[a] !== keys[b]) return keys[a] < keys[b];
    return (this.#queues[a].headTimestamp - this.#queues[b].headTimestamp || a - b) < 0;
  }
}

/** A k-way merge of the queues' heads, for as long as no record that is yet to be added could come first. */
export function merge(queues: readonly TimeQueue[], limits: BatchSize): Merged {
  const heads = new Heads(queues);
  let [waiting, anyUnsettled] = [0, false];
  for (const [index, queue] of queues.entries()) {
    if (queue.taken >= queue.end) continue;
    const key = queue.headKey();
    if (!queue.settled && queue.behind) return { sources: new Int32Array(0), bytes: 0, stop: 'backlog' };
    anyUnsettled ||= !queue.settled;
    if (queue.length > 0) heads.add(index, key);
    waiting += queue.length;
  }

  const sources = new Int32Array(Math.min(waiting, limits.records));
  let count = 0;
  let bytes = 0;
  let stop: Stop | undefined;
  while (stop === undefined && heads.size > 0) {
    const queue = queues[heads.first];
    if (count >= sources.length || bytes >= limits.bytes || queue.taken >= queue.barrier) stop = 'full';
    else if (anyUnsettled && queue.taken >= queue.cleared) stop = 'uncleared';
    else {
      sources[count++] = heads.first;
      bytes += queue.shift();
      const key = queue.headKey();
      const ended = queue.taken >= queue.end;
      if (!ended && !queue.settled) {
        anyUnsettled = true;
        if (queue.behind) stop = 'backlog';
      }
      if (ended || queue.length === 0) heads.removeFirst();
      else heads.rekeyFirst(key);
    }
  }
  return { sources: sources.subarray(0, count), bytes, stop: stop ?? 'empty' };
}
