import { NOT_WANTED } from '../shared/records/token-table.ts';

/** Bounds what records with ever-changing layouts can keep in memory, and how long a wrong guess can take. */
const MAX_STEPS = 4096;
const MAX_STEP_BYTES = 256;
const MAX_ALTERNATIVES = 8;

export const END_OF_RECORD = -2;

/** The fixed bytes before a value, such as `,"Age":`, or the bytes after a record's last value. */
export class Step {
  readonly length: number;
  /** Where the value goes: a slot, NOT_WANTED, or END_OF_RECORD when none follows. */
  readonly slot: number;
  /** The first guess at what follows the value. */
  next: Step | undefined;
  /** The guess to try if this one is wrong. */
  other: Step | undefined;
  readonly #bytes: Uint8Array;
  /**
   * The same bytes as words, the last overlapping the one before it. A double compares eight bytes at once: the only
   * equal doubles with different bits are the zeros, whose bytes are not JSON text.
   */
  readonly #words: Float64Array;
  readonly #head: number;
  readonly #tail: number;

  constructor(bytes: Buffer, slot: number) {
    const { length } = bytes;
    this.length = length;
    this.slot = slot;
    this.#bytes = new Uint8Array(bytes);
    this.#words = Float64Array.from({ length: length < 8 ? 0 : Math.ceil(length / 8) }, (_, word) =>
      bytes.readDoubleLE(Math.min(word * 8, length - 8)),
    );
    this.#head = length < 4 ? 0 : bytes.readInt32LE(0);
    this.#tail = length < 4 ? 0 : bytes.readInt32LE(length - 4);
  }

  isAt(view: DataView, at: number, end: number): boolean {
    const { length } = this;
    if (at + length > end) return false;
    if (length >= 8) {
      const words = this.#words;
      const last = words.length - 1;
      for (let word = 0; word < last; word++) if (view.getFloat64(at + word * 8, true) !== words[word]) return false;
      return view.getFloat64(at + length - 8, true) === words[last];
    }
    if (length >= 4)
      return view.getInt32(at, true) === this.#head && view.getInt32(at + length - 4, true) === this.#tail;
    for (let i = 0; i < length; i++) if (view.getUint8(at + i) !== this.#bytes[i]) return false;
    return true;
  }

  equals(bytes: Buffer): boolean {
    return bytes.equals(this.#bytes);
  }
}

/** A top-level value of a record that the scanner has checked in full. */
export interface Member {
  readonly slot: number;
  readonly start: number;
  readonly end: number;
}

/**
 * The layouts of the records met so far, as a tree of steps. A producer writes the same keys, in the same order, with
 * the same spacing, so a record that follows a known path needs only its values read.
 */
export class Layouts {
  readonly root = new Step(Buffer.alloc(0), NOT_WANTED);
  #steps = 0;
  /** Each attempt to learn a layout takes time, so attempts are limited, even those that add no step. */
  #attemptsLeft = MAX_STEPS;

  get learning(): boolean {
    return this.#steps < MAX_STEPS && this.#attemptsLeft > 0;
  }

  /** Adds the layout of the record from `start` to `end`. */
  learn(bytes: Buffer, start: number, end: number, members: readonly Member[] | undefined): void {
    this.#attemptsLeft--;
    if (!members) return;
    let parent: Step | undefined = this.root;
    let at = start;
    for (const member of [...members, { slot: END_OF_RECORD, start: end, end }]) {
      parent = parent && this.#follow(parent, bytes.subarray(at, member.start), member.slot);
      at = member.end;
    }
  }

  #follow(parent: Step, bytes: Buffer, slot: number): Step | undefined {
    let last: Step | undefined;
    let alternatives = 0;
    for (let step = parent.next; step; step = step.other, alternatives++) {
      if (step.equals(bytes)) return step;
      last = step;
    }
    if (alternatives >= MAX_ALTERNATIVES || bytes.length > MAX_STEP_BYTES || this.#steps++ >= MAX_STEPS)
      return undefined;
    const step = new Step(bytes, slot);
    if (last) last.other = step;
    else parent.next = step;
    return step;
  }
}
