import { order } from '../functions/comparison.ts';
import { EventClock } from './clock.ts';
import { countBefore, Frames, Placed } from './frames.ts';
import {
  COUNT,
  EVICTED_ROWS,
  EVICTED_TIME,
  FIELDS,
  KeyStore,
  LAST_TIME,
  PREFETCHED_ROWS,
  SEEN_AT,
  TRIM_AT,
} from './key-store.ts';
import type { Key } from './key-table.ts';
import { MAP_ENTRY_BYTES, type Meter } from './long-frames.ts';
import type { TimelinePlan } from './plan.ts';
import { clearSummary, SUMMARY_SIZE } from './summary.ts';
import { ABSENT, Interned } from './values.ts';

/** The events that a timeline keeps for late records, beyond what its frames need. Once it has more, its keys share them equally. */
export const DEFAULT_RESERVE = 2 ** 17;
const MIN_SPARE = 8;

/** What is noted about a record. One that is `INCOMPLETE` came so late that part of a frame had been evicted. */
export const LATE = 1;
export const INCOMPLETE = 2;

/** A batch of records, as a timeline takes them. */
export interface Records {
  readonly keys: readonly Key[];
  readonly hashes: Int32Array;
  /** The times, and then each input. */
  readonly columns: readonly Float64Array[];
}

/**
 * The recent events of each key, in order of time, and of arrival among equal times.
 *
 * Every decision to evict or forget is made at a record, from the records so far. So what is held, and with it each value,
 * is the same whatever the batches were, and whether or not the timeline was saved and loaded on the way.
 */
export class Timeline implements Meter {
  readonly plan: TimelinePlan;
  readonly store: KeyStore;
  readonly frames: Frames;
  readonly clock = new EventClock();
  readonly interned = new Interned();
  /** The doubles before a key's events: a summary of the evicted ones for each column that needs it. */
  readonly header: number;
  events = 0;
  /** Held by indexes and by sets of distinct values. */
  bytes = 0;
  /** Set while a snapshot is being written. It is called before any change to a key other than appending an event. */
  beforeChange: ((slot: number) => void) | undefined;
  readonly #reserve: number;
  readonly #placed = new Placed();

  constructor(plan: TimelinePlan, reserve: number) {
    this.plan = plan;
    this.header = plan.summarized.length * SUMMARY_SIZE;
    this.frames = new Frames(plan, this);
    this.store = new KeyStore({ cache: this.frames.cacheSize, header: this.header, width: plan.width });
    this.#reserve = reserve;
  }

  get bytesHeld(): number {
    return this.bytes + this.store.bytes + this.interned.bytes;
  }

  /** The column holds the codes of texts. */
  orderAsText(column: number): void {
    const { interned } = this;
    this.frames.orders[column].compare ??= (a, b) => order(interned.textOf(a), interned.textOf(b));
  }

  /** The column holds longs, of which those beyond 2^53 are codes. */
  orderAsLongs(column: number): void {
    const { interned } = this;
    const longOf = (value: number): number | bigint => (value % 1 === 0 ? value : BigInt(interned.textOf(value)));
    this.frames.orders[column].compare ??= (a, b) => order(longOf(a), longOf(b));
  }

  /** Adds these rows in turn. Each one's values go to its row of `outputs`, if any are given, and LATE or INCOMPLETE to `notes`. */
  add(records: Records, rows: Int32Array, outputs: readonly Float64Array[] | undefined, notes: Uint8Array): void {
    const [times] = records.columns;
    for (let at = 0; at < rows.length; at++) {
      if (at % PREFETCHED_ROWS === 0) this.store.prefetch(records.hashes, rows, at);
      const row = rows[at];
      const time = times[row];
      let slot = this.store.table.slotOf(records.keys[row], records.hashes[row]);
      if (slot < 0) {
        slot = this.#addKey(records.keys[row], time);
        if (time - this.plan.remembered < this.clock.forgotten) notes[row] |= LATE | INCOMPLETE;
      }
      notes[row] |= this.#insert(slot, records.columns, row);
      if (outputs) this.frames.compute(this.#placed, outputs, row);
      this.#touch(slot, time);
      if (this.clock.observe(time) && this.events > this.#reserve) this.#forgetIdleKeys();
    }
  }

  /** Call it between batches, when no output holds a code. */
  collectTexts(): void {
    const { store } = this;
    this.interned.collect(this.events, (mark) => {
      for (let slot = 0; slot < store.table.slots; slot++) {
        const count = store.fields[slot * FIELDS + COUNT];
        if (count === 0) continue;
        store.locate(slot);
        const { data, at } = store;
        for (let cell = at; cell < at + this.header + count * this.plan.width; cell++) mark(data[cell]);
      }
      for (const sets of this.frames.collected.values()) for (const set of sets) for (const value of set) mark(value);
    });
  }

  /** The orders of two events of equal time, by the other columns of ORDER BY. Nulls come first. */
  compareTies(a: (column: number) => number, b: (column: number) => number): number {
    for (const column of this.plan.tieBreaks) {
      const [x, y] = [a(column), b(column)];
      const { compare } = this.frames.orders[column];
      const sign =
        x === ABSENT || y === ABSENT ? Number(y === ABSENT) - Number(x === ABSENT) : (compare ?? order)(x, y);
      if (sign !== 0) return sign;
    }
    return 0;
  }

  #addKey(key: Key, time: number): number {
    const slot = this.store.add(key, 1);
    const { fields } = this.store;
    fields[slot * FIELDS + LAST_TIME] = time;
    fields[slot * FIELDS + TRIM_AT] = 2 * MIN_SPARE;
    fields[slot * FIELDS + EVICTED_TIME] = Number.NEGATIVE_INFINITY;
    return slot;
  }

  #locate(slot: number): Placed {
    const placed = this.#placed;
    placed.slot = slot;
    placed.data = this.store.data;
    placed.header = this.store.at;
    placed.events = this.store.at + this.header;
    return placed;
  }

  /** Puts the record in its place, which it describes in `#placed`. Gives what is to be noted about it. */
  #insert(slot: number, columns: readonly Float64Array[], row: number): number {
    const { width, expireAfter, reach, tieBreaks } = this.plan;
    this.store.locateWithRoom(slot);
    const placed = this.#locate(slot);
    const { data, events } = placed;
    const { fields } = this.store;
    const key = slot * FIELDS;
    const count = fields[key + COUNT] | 0;
    const time = columns[0][row];

    let position = count;
    if (count > 0 && data[events + (count - 1) * width] > time)
      position = countBefore(placed, width, count, time, true, count);
    if (tieBreaks.length > 0) position = this.#beforeTies(placed, position, columns, row);
    const at = events + position * width;
    if (position < count) {
      this.beforeChange?.(slot);
      data.copyWithin(at + width, at, events + count * width);
    }
    for (let column = 0; column < columns.length; column++) data[at + column] = columns[column][row];
    fields[key + COUNT] = count + 1;
    this.events++;

    const evictedRows = fields[key + EVICTED_ROWS];
    placed.position = position;
    placed.evictedTime = fields[key + EVICTED_TIME];
    if (expireAfter === Number.POSITIVE_INFINITY) placed.first = -evictedRows;
    else placed.first = position + 1 - this.#numberRows(placed, count + 1, evictedRows);
    if (position === count) return 0;

    this.frames.onLate(placed, count + 1);
    if (time < placed.evictedTime) {
      // The evicted events include later ones, which no frame of this record may hold.
      placed.first = Math.max(0, placed.first);
      return LATE | INCOMPLETE;
    }
    const cut = position < reach.rows || (reach.time >= 0 && time - reach.time <= placed.evictedTime);
    return placed.first < 0 && cut ? LATE | INCOMPLETE : LATE;
  }

  #beforeTies({ data, events }: Placed, after: number, columns: readonly Float64Array[], row: number): number {
    const { width } = this.plan;
    const own = (column: number): number => columns[column][row];
    let position = after;
    const previous = (column: number): number => data[events + (position - 1) * width + column];
    while (position > 0 && previous(0) === own(0) && this.compareTies(previous, own) > 0) position--;
    return position;
  }

  /**
   * Numbers the events from the new one on, starting again at 1 after each gap longer than `expireAfter`. Expiry only cuts
   * frames, and removes nothing, so a record from 2099 erases no history. Gives the new event's number.
   */
  #numberRows({ data, events, position, evictedTime }: Placed, count: number, evictedRows: number): number {
    const { width, expireAfter } = this.plan;
    const first = events + position * width;
    let previous = position > 0 ? Math.max(evictedTime, data[first - width]) : evictedTime;
    let number = position > 0 ? data[first - 1] : evictedRows;
    for (let at = first; at < events + count * width; at += width) {
      number = data[at] - previous > expireAfter ? 1 : number + 1;
      previous = Math.max(previous, data[at]);
      data[at + width - 1] = number;
    }
    return data[first + width - 1];
  }

  #touch(slot: number, time: number): void {
    const { fields } = this.store;
    const key = slot * FIELDS;
    const previous = fields[key + LAST_TIME];
    fields[key + LAST_TIME] = time;
    // With the stream's clock in it, a device whose own clock is a year behind does not look idle.
    fields[key + SEEN_AT] = Math.max(time, this.clock.now);
    if (fields[key + COUNT] >= fields[key + TRIM_AT]) this.#trim(slot, Math.min(time, previous));
  }

  /** Evicts what neither the frames nor late records need. `now` is a time that two records have reached. */
  #trim(slot: number, now: number): void {
    const { width, reach } = this.plan;
    const placed = this.#placed;
    const { fields } = this.store;
    const key = slot * FIELDS;
    const count = fields[key + COUNT];
    const spare = Math.max(MIN_SPARE, Math.floor(this.#reserve / this.store.table.size));
    let evict = this.events > this.#reserve ? Math.max(0, count - spare - reach.rows) : 0;
    if (evict > 0 && reach.time >= 0) {
      const oldestSpare = placed.data[placed.events + (count - spare) * width];
      const needed = Math.min(oldestSpare, now - this.plan.lateness) - reach.time;
      evict = countBefore(placed, width, evict, needed, false, 0);
    }
    // Trimming costs as much as the events that stay, so it waits until they have grown by a quarter.
    fields[key + TRIM_AT] = count - evict + Math.max(MIN_SPARE / 2, (count - evict) >> 2);
    if (evict === 0) return;

    this.beforeChange?.(slot);
    this.#summarizeEvicted(placed, evict);
    placed.data.copyWithin(placed.events, placed.events + evict * width, placed.events + count * width);
    fields[key + COUNT] = count - evict;
    this.events -= evict;
    this.frames.dropIndex(slot);
    this.store.onEvicted(slot);
  }

  /** Unbounded frames still need the first `evict` events, or those of them since the key last expired. */
  #summarizeEvicted({ slot, data, header, events }: Placed, evict: number): void {
    const { width, expireAfter, summarized, collected } = this.plan;
    const { fields } = this.store;
    const key = slot * FIELDS;
    const end = events + evict * width;
    const rows = expireAfter === Number.POSITIVE_INFINITY ? fields[key + EVICTED_ROWS] + evict : data[end - 1];
    const expired = rows <= evict;
    const start = expired ? end - rows * width : events;
    fields[key + EVICTED_ROWS] = rows;
    fields[key + EVICTED_TIME] = Math.max(fields[key + EVICTED_TIME], data[end - width]);

    for (const [index, column] of summarized.entries()) {
      const summary = header + index * SUMMARY_SIZE;
      if (expired) clearSummary(data, summary);
      this.frames.summarizers[column].addValues(data, summary, data, start + column, end, width);
    }
    if (collected.length === 0) return;
    if (expired) this.#dropCollected(slot);
    const sets = this.frames.collected.get(slot) ?? collected.map(() => new Set<number>());
    this.frames.collected.set(slot, sets);
    for (const [index, set] of sets.entries()) {
      const before = set.size;
      for (let cell = start + collected[index]; cell < end; cell += width)
        if (data[cell] !== ABSENT) set.add(data[cell]);
      this.bytes += (set.size - before) * MAP_ENTRY_BYTES;
    }
  }

  #dropCollected(slot: number): void {
    for (const set of this.frames.collected.get(slot) ?? []) this.bytes -= set.size * MAP_ENTRY_BYTES;
    this.frames.collected.delete(slot);
  }

  #forgetIdleKeys(): void {
    if (!this.clock.startSweep(this.plan.keptIdle)) return;
    const { store } = this;
    const { fields } = store;
    const { now, forgotten } = this.clock;
    for (let slot = 0; slot < store.table.slots; slot++) {
      const key = slot * FIELDS;
      const count = fields[key + COUNT];
      if (count === 0) continue;
      // A key that was seen while the clock ran ahead would otherwise be kept until that time came.
      fields[key + SEEN_AT] = Math.min(fields[key + SEEN_AT], Math.max(now, fields[key + LAST_TIME]));
      if (fields[key + SEEN_AT] >= forgotten) continue;
      this.beforeChange?.(slot);
      this.events -= count;
      this.frames.dropIndex(slot);
      this.#dropCollected(slot);
      store.remove(slot);
    }
  }
}
