import { enforceLimit } from '../../core/index.ts';
import { NUMBER_BYTES } from '../../frame/index.ts';
import { SQL_LIMITS } from '../limits.ts';
import { BYTES_PER_ENTRY } from './values.ts';

/** A value of PARTITION BY. A number is finite, so that JSON can hold it. */
export type Key = string | number | null;

/** A key's fields in {@link KeyStore.fields}: one cache line. A slot that is free has a count of 0. */
export const COUNT = 0;
/** The time of the record that arrived last, which need not be the latest. */
export const LAST_TIME = 1;
/** The event time by which the key counts as idle. */
export const SEEN_AT = 2;
/** The count at which old events are next evicted. */
export const TRIM_AT = 3;
/** The time and the row number of the last event that was evicted. The row number is 0 if none was. */
export const EVICTED_TIME = 4;
export const EVICTED_ROWS = 5;
/** The fields before this one are saved in a snapshot. */
export const SAVED_FIELDS = 6;
const POOL = 6;
const PLACE = 7;
export const FIELDS = 8;

const PAGE_DOUBLES = 2 ** 13;
const GROWTH = 1.25;
const NO_DATA = new Float64Array(0);

/** Regions of one size, with no gaps between them. */
interface Pool {
  /** The events that a region has room for, and its doubles. */
  readonly capacity: number;
  readonly size: number;
  readonly perPage: number;
  readonly pages: Float64Array[];
  /** The slot of each region's key. */
  readonly owners: number[];
}

/**
 * Gives each key one region of doubles: a header, and then its events. An array for each key would cost more than most
 * keys' events do, so regions lie in shared pages. When one is freed, the last of its size moves into the gap, so memory
 * follows what is held even when a million keys grow in step.
 */
export class KeyStore {
  /** By slot. */
  readonly keys: Key[] = [];
  fields = new Float64Array(16 * FIELDS);
  /** Where `locate` found the region. Growing or removing any key can move it. */
  data: Float64Array = NO_DATA;
  at = 0;
  readonly #header: number;
  readonly #width: number;
  readonly #slots = new Map<Key, number>();
  readonly #freeSlots: number[] = [];
  readonly #pools: Pool[] = [];
  #bytes = 0;

  /** The doubles before a key's events, and in each event. */
  constructor(header: number, width: number) {
    this.#header = header;
    this.#width = width;
  }

  get size(): number {
    return this.#slots.size;
  }

  get bytes(): number {
    return this.#bytes + this.keys.length * FIELDS * NUMBER_BYTES;
  }

  slotOf(key: Key): number | undefined {
    return this.#slots.get(key);
  }

  /** Gives the slot of a new key, with room for `events`. Its fields and its header are zero. */
  add(key: Key, events: number): number {
    enforceLimit(SQL_LIMITS.windowKeys, this.size + 1, 'The windows');
    const slot = this.#freeSlots.pop() ?? this.keys.length;
    if ((slot + 1) * FIELDS > this.fields.length) {
      const fields = new Float64Array(2 * this.fields.length);
      fields.set(this.fields);
      this.fields = fields;
    }
    this.keys[slot] = key;
    this.#slots.set(key, slot);
    this.#bytes += bytesOfKey(key);
    this.#allocate(slot, this.#poolFor(events));
    for (let cell = this.at; cell < this.at + this.#header; cell++) this.data[cell] = 0;
    return slot;
  }

  remove(slot: number): void {
    const at = slot * FIELDS;
    this.#release(this.fields[at + POOL], this.fields[at + PLACE]);
    this.fields.fill(0, at, at + FIELDS);
    this.#slots.delete(this.keys[slot]);
    this.#bytes -= bytesOfKey(this.keys[slot]);
    this.keys[slot] = null;
    this.#freeSlots.push(slot);
  }

  /** Sets `data` and `at`. */
  locate(slot: number): void {
    this.#locateRegion(this.#pools[this.fields[slot * FIELDS + POOL]], this.fields[slot * FIELDS + PLACE]);
  }

  /** As `locate`, after making room for one more event. */
  locateWithRoom(slot: number): void {
    const at = slot * FIELDS;
    const pool = this.fields[at + POOL];
    if (this.fields[at + COUNT] >= this.#pools[pool].capacity) this.#move(slot, pool + 1);
    else this.locate(slot);
  }

  /** Frees the room of events that were evicted, if that is most of the region. */
  shrink(slot: number): void {
    const [count, pool] = [this.fields[slot * FIELDS + COUNT], this.fields[slot * FIELDS + POOL]];
    if (2 * count < this.#pools[pool].capacity - 8) this.#move(slot, this.#poolFor(Math.ceil(count * GROWTH)));
  }

  #poolFor(events: number): number {
    let index = 0;
    while (this.#pool(index).capacity < events) index++;
    return index;
  }

  #pool(index: number): Pool {
    while (this.#pools.length <= index) {
      const smaller = this.#pools.at(-1)?.capacity ?? 0;
      const capacity = Math.max(smaller + 2, Math.floor(smaller * GROWTH));
      const size = this.#header + capacity * this.#width;
      this.#pools.push({
        capacity,
        size,
        perPage: Math.max(1, Math.floor(PAGE_DOUBLES / size)),
        pages: [],
        owners: [],
      });
    }
    return this.#pools[index];
  }

  #locateRegion({ pages, perPage, size }: Pool, place: number): void {
    const page = (place / perPage) | 0;
    this.data = pages[page];
    this.at = (place - page * perPage) * size;
  }

  #allocate(slot: number, index: number): void {
    const pool = this.#pool(index);
    const place = pool.owners.push(slot) - 1;
    if (place >= pool.pages.length * pool.perPage) {
      pool.pages.push(new Float64Array(pool.perPage * pool.size));
      this.#bytes += pool.perPage * pool.size * NUMBER_BYTES;
    }
    this.fields[slot * FIELDS + POOL] = index;
    this.fields[slot * FIELDS + PLACE] = place;
    this.#locateRegion(pool, place);
  }

  #move(slot: number, index: number): void {
    const pool = this.fields[slot * FIELDS + POOL];
    const place = this.fields[slot * FIELDS + PLACE];
    this.locate(slot);
    const { data, at } = this;
    this.#allocate(slot, index);
    this.#copyIn(slot, data, at);
    this.#release(pool, place);
    this.locate(slot);
  }

  /** Copies a key's header and events to the region that was located last. */
  #copyIn(slot: number, from: Float64Array, start: number): void {
    const { data, at } = this;
    const length = this.#header + this.fields[slot * FIELDS + COUNT] * this.#width;
    // `subarray` makes an object, which costs more than a short loop.
    if (length > 128) data.set(from.subarray(start, start + length), at);
    else for (let cell = 0; cell < length; cell++) data[at + cell] = from[start + cell];
  }

  #release(index: number, place: number): void {
    const pool = this.#pools[index];
    const { owners, pages, perPage, size } = pool;
    const last = owners.length - 1;
    if (place < last) {
      this.#locateRegion(pool, last);
      const { data, at } = this;
      this.#locateRegion(pool, place);
      this.#copyIn(owners[last], data, at);
      owners[place] = owners[last];
      this.fields[owners[last] * FIELDS + PLACE] = place;
    }
    owners.pop();
    // Half a page is kept spare, so that a pool at a page's edge does not make and drop one for every key.
    if (owners.length + (perPage >> 1) > (pages.length - 1) * perPage) return;
    pages.pop();
    this.#bytes -= perPage * size * NUMBER_BYTES;
  }
}

function bytesOfKey(key: Key): number {
  return BYTES_PER_ENTRY + (typeof key === 'string' ? key.length : 0);
}
