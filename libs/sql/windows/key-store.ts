import { enforceLimit } from '../../core/index.ts';
import { NUMBER_BYTES } from '../../frame/index.ts';
import { SQL_LIMITS } from '../limits.ts';
import { type Key, KeyTable } from './key-table.ts';

/** A key's fields in {@link KeyStore.fields}: one cache line. A slot that is free has a count of 0. */
export const COUNT = 0;
/** The time of the record that arrived last, which need not be the latest. */
export const LAST_TIME = 1;
/** The event time by which the key counts as idle. */
export const SEEN_AT = 2;
/** The count at which old events are next evicted. */
export const TRIM_AT = 3;
/** The fields before this one change with every record. */
export const CHANGING_FIELDS = 4;
/** The time and the row number of the last event that was evicted. The row number is 0 if none was. */
export const EVICTED_TIME = 4;
export const EVICTED_ROWS = 5;
/** The fields before this one are saved in a snapshot. */
export const SAVED_FIELDS = 6;
const POOL = 6;
const PLACE = 7;
export const FIELDS = 8;

/** Up to this length a frame's events are read one by one. A region with room for more has a cache too. */
export const SHORT_FRAME = 48;

const LINE_DOUBLES = 8;
/** What is fetched ahead of a region's events: its first, unless a cache stands for them, and its last. */
const HEAD_DOUBLES = 16 * LINE_DOUBLES;
const TAIL_DOUBLES = 4 * LINE_DOUBLES;
export const PREFETCHED_ROWS = 32;
const PAGE_DOUBLES = 2 ** 13;
/** Pages that one pool has emptied wait for the next. Left to the garbage collector, they would linger and make it run. */
const MAX_SPARE_PAGES = 32;
const GROWTH = 1.25;
const NO_DATA = new Float64Array(0);

export function copyDoubles(into: Float64Array, at: number, from: Float64Array, start: number, length: number): void {
  // `subarray` makes an object, which costs more than a short loop.
  if (length > 64) into.set(from.subarray(start, start + length), at);
  else for (let cell = 0; cell < length; cell++) into[at + cell] = from[start + cell];
}

/** Regions of one size, with no gaps between them. */
interface Pool {
  /** The events that a region has room for, its doubles, and how many of those are its cache. */
  readonly capacity: number;
  readonly size: number;
  readonly cache: number;
  readonly perPage: number;
  readonly pages: Float64Array[];
  /** The slot of each region's key. */
  readonly owners: number[];
}

/** The doubles in each part of a region. */
export interface RegionLayout {
  /** What can be computed again from the events. It is zero whenever the region has moved. */
  readonly cache: number;
  readonly header: number;
  /** Of one event. */
  readonly width: number;
}

/**
 * Gives each key one region of doubles: perhaps a cache, a header, and then its events. An array for each key would cost more than most
 * keys' events do, so regions lie in shared pages. When one is freed, the last of its size moves into the gap, so memory
 * follows what is held even when a million keys grow in step.
 */
export class KeyStore {
  readonly table = new KeyTable();
  fields = new Float64Array(16 * FIELDS);
  /** Where `locate` found the region's header. Growing or removing any key can move it. */
  data: Float64Array = NO_DATA;
  at = 0;
  /** What `prefetch` read. It is kept only so that the compiler cannot leave the reading out. */
  prefetched = 0;
  readonly #header: number;
  readonly #width: number;
  readonly #cache: number;
  /** For `prefetch`: each row's slot, the page and the ends of its region, and the end of its head. */
  readonly #ahead = {
    slots: new Int32Array(PREFETCHED_ROWS),
    pages: new Array<Float64Array>(PREFETCHED_ROWS).fill(NO_DATA),
    firsts: new Int32Array(PREFETCHED_ROWS),
    heads: new Int32Array(PREFETCHED_ROWS),
    lasts: new Int32Array(PREFETCHED_ROWS),
  };
  readonly #pools: Pool[] = [];
  readonly #sparePages: Float64Array[] = [];
  #bytes = 0;

  constructor({ cache, header, width }: RegionLayout) {
    this.#cache = cache;
    this.#header = header;
    this.#width = width;
  }

  get bytes(): number {
    return this.#bytes + this.table.bytes + this.table.slots * FIELDS * NUMBER_BYTES;
  }

  /**
   * Draws what the next rows will need into the processor's cache, and changes nothing. With many keys, waiting for memory is
   * most of a record's cost. Each loop's reads do not depend on one another, so they wait together.
   */
  prefetch(hashes: Int32Array, rows: Int32Array, start: number): void {
    const { table, fields } = this;
    const { slots, pages, firsts, heads, lasts } = this.#ahead;
    const wanted = Math.min(PREFETCHED_ROWS, rows.length - start);
    let count = 0;
    let sum = 0;
    for (let at = 0; at < wanted; at++) slots[at] = table.likelySlot(hashes[rows[start + at]]);
    for (let at = 0; at < wanted; at++) if (slots[at] >= 0) slots[count++] = slots[at];
    for (let at = 0; at < count; at++) sum += fields[slots[at] * FIELDS + COUNT] + fields[slots[at] * FIELDS + PLACE];
    for (let at = 0; at < count; at++) sum += table.touch(slots[at]);
    for (let at = 0; at < count; at++) {
      const key = slots[at] * FIELDS;
      const pool = this.#pools[fields[key + POOL] | 0];
      this.#locateRegion(pool, fields[key + PLACE] | 0);
      pages[at] = this.data;
      firsts[at] = this.at - pool.cache;
      lasts[at] = this.at + this.#header + fields[key + COUNT] * this.#width - 1;
      heads[at] = Math.min(lasts[at], this.at + this.#header + (pool.cache > 0 ? LINE_DOUBLES : HEAD_DOUBLES));
    }
    for (let at = 0; at < count; at++) sum += pages[at].length;
    for (let at = 0; at < count; at++) sum += pages[at][firsts[at]] + pages[at][lasts[at]];
    for (let at = 0; at < count; at++) {
      const page = pages[at];
      const near = heads[at];
      for (let cell = firsts[at] + LINE_DOUBLES; cell < near; cell += LINE_DOUBLES) sum += page[cell];
      const far = Math.max(near, lasts[at] - TAIL_DOUBLES);
      for (let cell = lasts[at] - LINE_DOUBLES; cell >= far; cell -= LINE_DOUBLES) sum += page[cell];
    }
    this.prefetched = sum;
  }

  /** Gives the slot of a new key, with room for `events`. Its fields and its header are zero. */
  add(key: Key, events: number): number {
    enforceLimit(SQL_LIMITS.windowKeys, this.table.size + 1, 'The windows');
    const slot = this.table.add(key);
    if ((slot + 1) * FIELDS > this.fields.length) {
      const fields = new Float64Array(2 * this.fields.length);
      fields.set(this.fields);
      this.fields = fields;
    }
    this.#allocate(slot, this.#poolFor(events));
    for (let cell = this.at; cell < this.at + this.#header; cell++) this.data[cell] = 0;
    return slot;
  }

  remove(slot: number): void {
    const at = slot * FIELDS;
    this.#release(this.fields[at + POOL], this.fields[at + PLACE]);
    this.fields.fill(0, at, at + FIELDS);
    this.table.remove(slot);
  }

  /** Sets `data` and `at`. */
  locate(slot: number): void {
    this.#locateRegion(this.#pools[this.fields[slot * FIELDS + POOL] | 0], this.fields[slot * FIELDS + PLACE] | 0);
  }

  /** As `locate`, after making room for one more event. */
  locateWithRoom(slot: number): void {
    const at = slot * FIELDS;
    const pool = this.fields[at + POOL];
    if (this.fields[at + COUNT] >= this.#pools[pool].capacity) this.#move(slot, pool + 1);
    else this.locate(slot);
  }

  /** Called when events have been evicted. It clears the cache, and frees their room if that is most of the region. */
  onEvicted(slot: number): void {
    const [count, pool] = [this.fields[slot * FIELDS + COUNT], this.fields[slot * FIELDS + POOL]];
    if (2 * count < this.#pools[pool].capacity - 8) this.#move(slot, this.#poolFor(Math.ceil(count * GROWTH)));
    else this.#claimRegion(this.#pools[pool], this.fields[slot * FIELDS + PLACE]);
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
      const cache = capacity > SHORT_FRAME ? this.#cache : 0;
      const size = cache + this.#header + capacity * this.#width;
      this.#pools.push({
        capacity,
        size,
        cache,
        perPage: Math.max(1, Math.floor(PAGE_DOUBLES / size)),
        pages: [],
        owners: [],
      });
    }
    return this.#pools[index];
  }

  #locateRegion({ pages, perPage, size, cache }: Pool, place: number): void {
    const page = (place / perPage) | 0;
    this.data = pages[page];
    this.at = ((place - page * perPage) * size + cache) | 0;
  }

  /** Locates a region whose events are about to change or have changed, and clears its cache. */
  #claimRegion(pool: Pool, place: number): void {
    this.#locateRegion(pool, place);
    for (let cell = this.at - pool.cache; cell < this.at; cell++) this.data[cell] = 0;
  }

  #allocate(slot: number, index: number): void {
    const pool = this.#pool(index);
    const place = pool.owners.push(slot) - 1;
    if (place >= pool.pages.length * pool.perPage) {
      // A few large regions would leave much of a standard page empty.
      const length = pool.perPage >= 8 ? PAGE_DOUBLES : pool.perPage * pool.size;
      pool.pages.push((length === PAGE_DOUBLES && this.#sparePages.pop()) || new Float64Array(length));
      this.#bytes += length * NUMBER_BYTES;
    }
    this.fields[slot * FIELDS + POOL] = index;
    this.fields[slot * FIELDS + PLACE] = place;
    this.#claimRegion(pool, place);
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
    const length = this.#header + (this.fields[slot * FIELDS + COUNT] | 0) * this.#width;
    copyDoubles(data, at, from, start, length);
  }

  #release(index: number, place: number): void {
    const pool = this.#pools[index];
    const { owners, pages, perPage } = pool;
    const last = owners.length - 1;
    if (place < last) {
      this.#locateRegion(pool, last);
      const { data, at } = this;
      this.#claimRegion(pool, place);
      this.#copyIn(owners[last], data, at);
      owners[place] = owners[last];
      this.fields[owners[last] * FIELDS + PLACE] = place;
    }
    owners.pop();
    // Half a page is kept spare, so that a pool at a page's edge does not make and drop one for every key.
    if (owners.length + (perPage >> 1) > (pages.length - 1) * perPage) return;
    const page = pages.pop() ?? NO_DATA;
    this.#bytes -= page.byteLength;
    if (page.length === PAGE_DOUBLES && this.#sparePages.length < MAX_SPARE_PAGES) this.#sparePages.push(page);
  }
}
