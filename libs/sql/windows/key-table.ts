import { randomInt } from 'node:crypto';

/** A value of PARTITION BY. A number is finite, so that JSON can hold it. */
export type Key = string | number | null;

/** The hash is seeded at random, so that a producer cannot make every key collide. No result depends on it. */
const SEED = randomInt(2 ** 31);
const DOUBLE = new Float64Array(1);
const HALVES = new Int32Array(DOUBLE.buffer);

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

export function hashOf(key: Key): number {
  let hash = SEED;
  if (typeof key === 'string') for (let at = 0; at < key.length; at++) hash = mix(hash, key.charCodeAt(at));
  else if (key) {
    DOUBLE[0] = key;
    hash = mix(mix(hash, HALVES[0]), HALVES[1]);
  }
  return mix(hash, 0);
}

/**
 * Numbers the keys. A Map would do, but with a million keys each lookup in one waits for memory three times in turn. Here the
 * hash is the caller's, so the waits of many lookups can overlap: see {@link KeyTable.likelySlot}.
 */
export class KeyTable {
  /** By slot. A free slot holds null, as the null key's does. */
  readonly keys: Key[] = [];
  size = 0;
  readonly #freeSlots: number[] = [];
  /** Open addressing. Each entry is a hash and then its slot + 1, so that zero is empty. */
  #entries = new Int32Array(64);

  get bytes(): number {
    return this.#entries.byteLength;
  }

  /** -1 if the key is not there. */
  slotOf(key: Key, hash: number): number {
    const entries = this.#entries;
    const mask = entries.length - 2;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const slot = entries[at + 1] - 1;
      if (slot < 0 || (entries[at] === hash && this.keys[slot] === key)) return slot;
    }
  }

  /** A guess from the hash alone, or -1. It has no branch to mispredict, so a loop of these reads memory all at once. */
  likelySlot(hash: number): number {
    const entries = this.#entries;
    const at = (hash << 1) & (entries.length - 2);
    return entries[(at + 1 + 2 * Number(entries[at] !== hash)) & (entries.length - 1)] - 1;
  }

  /** Gives the slot of a key that is not there yet. */
  add(key: Key): number {
    if (4 * ++this.size > this.#entries.length) {
      const old = this.#entries;
      this.#entries = new Int32Array(2 * old.length);
      for (let at = 0; at < old.length; at += 2) if (old[at + 1] > 0) this.#put(old[at], old[at + 1]);
    }
    const slot = this.#freeSlots.pop() ?? this.keys.length;
    this.keys[slot] = key;
    this.#put(hashOf(key), slot + 1);
    return slot;
  }

  remove(slot: number): void {
    const entries = this.#entries;
    const mask = entries.length - 2;
    let gap = (hashOf(this.keys[slot]) << 1) & mask;
    while (entries[gap + 1] !== slot + 1) gap = (gap + 2) & mask;
    // Each later entry of the run moves back into the gap, unless that is before where its search begins.
    for (let at = (gap + 2) & mask; entries[at + 1] > 0; at = (at + 2) & mask) {
      if (((at - (entries[at] << 1)) & mask) < ((at - gap) & mask)) continue;
      entries.copyWithin(gap, at, at + 2);
      gap = at;
    }
    entries.fill(0, gap, gap + 2);
    this.keys[slot] = null;
    this.#freeSlots.push(slot);
    this.size--;
  }

  #put(hash: number, slotPlusOne: number): void {
    const entries = this.#entries;
    const mask = entries.length - 2;
    let at = (hash << 1) & mask;
    while (entries[at + 1] > 0) at = (at + 2) & mask;
    entries[at] = hash;
    entries[at + 1] = slotPlusOne;
  }
}
