import { forSampledRows, type JoinKeys, keyAt, shortKey } from './keys.ts';

const MAX_LEVEL = 30;
const EXPIRY_INTERVAL_MS = 1000;

/** A prediction or a label. `size` is its share of the capacity. */
interface Sided {
  readonly side: string;
  readonly size: number;
}

interface Waiting<Item> {
  readonly item: Item;
  readonly since: number;
  readonly zeros: number;
  /** The highest level that it has had to pass. */
  level: number;
}

/**
 * Pairs the two sides of each key, whichever comes first, if they come within the window of each other. Each is used
 * once; a second arrival on the same side replaces the first.
 *
 * When more is waiting than fits, dropping the oldest would lose exactly the late labels. Instead only keys whose hash
 * starts with `level` zero bits are kept, on both sides alike, for the whole window. A pair then stands for 2^level
 * pairs, so sums stay unbiased, and add up across replicas that sample at different levels.
 */
export class Join<Item extends Sided> {
  readonly #windowMs: number;
  readonly #capacity: number;
  readonly #onPair: (first: Item, second: Item, weight: number) => void;
  /** In order of arrival. */
  readonly #waiting = new Map<string, Waiting<Item>>();
  #size = 0;
  #level = 0;
  #levelChangedAt = 0;
  #expiredAt = 0;

  constructor(windowMs: number, capacity: number, onPair: (first: Item, second: Item, weight: number) => void) {
    this.#windowMs = windowMs;
    this.#capacity = capacity;
    this.#onPair = onPair;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  /** The share of keys that is joined. */
  get sampled(): number {
    return 2 ** -this.#level;
  }

  add(keys: JoinKeys, length: number, now: number, itemAt: (row: number) => Item | undefined): void {
    this.expire(now);
    forSampledRows(keys, length, this.#level, (row, zeros) => {
      const key = keyAt(keys, row);
      const item = key === null ? undefined : itemAt(row);
      if (key !== null && item) this.#meet(shortKey(key), { item, since: now, zeros, level: this.#level });
      return this.#level;
    });
  }

  expire(now: number): void {
    if (Math.abs(now - this.#expiredAt) < EXPIRY_INTERVAL_MS) return;
    this.#expiredAt = now;
    for (const [key, entry] of this.#waiting) {
      if (now - entry.since <= this.#windowMs) break;
      this.#remove(key, entry);
    }
    // The effect of a change shows only as the window turns over, so the next must wait for that.
    if (this.#level > 0 && this.#size < this.#capacity / 4 && now - this.#levelChangedAt > this.#windowMs / 2) {
      this.#level--;
      this.#levelChangedAt = now;
    }
  }

  #meet(key: string, arrival: Waiting<Item>): void {
    const earlier = this.#waiting.get(key);
    if (earlier) this.#remove(key, earlier);
    if (earlier && earlier.item.side !== arrival.item.side && arrival.since - earlier.since <= this.#windowMs) {
      this.#onPair(earlier.item, arrival.item, 2 ** earlier.level);
      return;
    }
    this.#waiting.set(key, arrival);
    this.#size += arrival.item.size;
    while (this.#size > this.#capacity) this.#thin(arrival.since);
  }

  #thin(now: number): void {
    const exhausted = this.#level === MAX_LEVEL;
    if (!exhausted) this.#level++;
    this.#levelChangedAt = now;
    for (const [key, entry] of this.#waiting) {
      // Only keys chosen for their hashes can exhaust the levels. The bound on memory holds even then.
      if (exhausted || entry.zeros < this.#level) this.#remove(key, entry);
      else entry.level = Math.max(entry.level, this.#level);
    }
  }

  #remove(key: string, entry: Waiting<Item>): void {
    this.#waiting.delete(key);
    this.#size -= entry.item.size;
  }
}
