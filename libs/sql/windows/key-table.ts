import { randomInt } from 'node:crypto';

/** A value of PARTITION BY. A number is finite, so that JSON can hold it. */
export type Key = string | number | null;

/** The hash is seeded at random, so that a producer cannot make every key collide. No result depends on it. */
const SEED = randomInt(2 ** 31);
const DOUBLE = new Float64Array(1);
const HALVES = new Int32Array(DOUBLE.buffer);

/** A key's cell is its length and then its characters, with room for a UUID. */
const CELL = 40;
/** In place of a length: the key is a number, null, or a text that is too long or is not Latin-1. */
const ELSEWHERE = 255;
/** V8's header of a string or a number, and its place in an array. */
const OBJECT_BYTES = 32;

const bytesOf = (key: Key): number => OBJECT_BYTES + (typeof key === 'string' ? key.length : 0);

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
 * hash is the caller's, so the waits of many lookups can overlap: see {@link KeyTable.likelySlot}. And the usual key is held as
 * bytes, which the garbage collector need not visit.
 */
export class KeyTable {
  size = 0;
  /** The number of slots, free or not. */
  slots = 0;
  #cells = Buffer.alloc(16 * CELL);
  /** By slot. */
  readonly #elsewhere: Key[] = [];
  #bytesElsewhere = 0;
  readonly #freeSlots: number[] = [];
  /** Open addressing. Each entry is a hash and then its slot + 1, so that zero is empty. */
  #entries = new Int32Array(64);

  get bytes(): number {
    return this.#entries.byteLength + this.slots * CELL + this.#bytesElsewhere;
  }

  keyAt(slot: number): Key {
    const at = slot * CELL;
    const length = this.#cells[at];
    return length === ELSEWHERE ? this.#elsewhere[slot] : this.#cells.toString('latin1', at + 1, at + 1 + length);
  }

  /** Reads the slot's cell, for no other reason than to have it in the processor's cache. */
  touch(slot: number): number {
    return this.#cells[slot * CELL] + this.#cells[slot * CELL + CELL / 2];
  }

  /** -1 if the key is not there. */
  slotOf(key: Key, hash: number): number {
    const entries = this.#entries;
    const mask = entries.length - 2;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const slot = entries[at + 1] - 1;
      if (slot < 0 || (entries[at] === hash && this.#holds(slot, key))) return slot;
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
    const slot = this.#freeSlots.pop() ?? this.slots++;
    this.#write(slot, key);
    this.#put(hashOf(key), slot + 1);
    return slot;
  }

  remove(slot: number): void {
    const entries = this.#entries;
    const mask = entries.length - 2;
    const key = this.keyAt(slot);
    let gap = (hashOf(key) << 1) & mask;
    while (entries[gap + 1] !== slot + 1) gap = (gap + 2) & mask;
    // Each later entry of the run moves back into the gap, unless that is before where its search begins.
    for (let at = (gap + 2) & mask; entries[at + 1] > 0; at = (at + 2) & mask) {
      if (((at - (entries[at] << 1)) & mask) < ((at - gap) & mask)) continue;
      entries.copyWithin(gap, at, at + 2);
      gap = at;
    }
    entries.fill(0, gap, gap + 2);
    if (this.#cells[slot * CELL] === ELSEWHERE) {
      this.#elsewhere[slot] = null;
      this.#bytesElsewhere -= bytesOf(key);
    }
    this.#freeSlots.push(slot);
    this.size--;
  }

  #holds(slot: number, key: Key): boolean {
    const cells = this.#cells;
    const start = slot * CELL + 1;
    const length = cells[start - 1];
    if (length === ELSEWHERE) return this.#elsewhere[slot] === key;
    if (typeof key !== 'string' || key.length !== length) return false;
    for (let at = 0; at < length; at++) if (cells[start + at] !== key.charCodeAt(at)) return false;
    return true;
  }

  #write(slot: number, key: Key): void {
    if (this.slots * CELL > this.#cells.length) {
      const old = this.#cells;
      this.#cells = Buffer.alloc(2 * old.length);
      this.#cells.set(old);
    }
    const start = slot * CELL + 1;
    if (typeof key === 'string' && key.length < CELL) {
      this.#cells[start - 1] = key.length;
      for (let at = 0; at < key.length; at++) this.#cells[start + at] = key.charCodeAt(at);
      if (this.#holds(slot, key)) return;
    }
    this.#cells[start - 1] = ELSEWHERE;
    this.#elsewhere[slot] = key;
    this.#bytesElsewhere += bytesOf(key);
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
