import { ScorelineError } from '../../core/index.ts';

export function damaged(problem: string, cause?: unknown): ScorelineError {
  return new ScorelineError('BAD_FILE', `The file is damaged: ${problem}`, { cause });
}

export function cutShort(): ScorelineError {
  return new ScorelineError(
    'BAD_FILE',
    'The file is cut short: it ends in the middle of its data. Copy or save it again, and close it before it is read',
  );
}

/** Reads little-endian values. A declared length is checked against what is left, before anything is allocated. */
export class Cursor {
  readonly #bytes: Buffer;
  offset = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  /** Moves past `length` bytes, and returns where they start. */
  skip(length: number): number {
    if (length < 0) throw damaged('a length is negative');
    if (length > this.#bytes.length - this.offset) throw cutShort();
    this.offset += length;
    return this.offset - length;
  }

  take(length: number): Buffer {
    return this.#bytes.subarray(this.skip(length), this.offset);
  }

  /** The bytes up to the next line feed, and that too. */
  lineLength(): number {
    const end = this.#bytes.indexOf(0x0a, this.offset);
    if (end < 0) throw cutShort();
    return end + 1 - this.offset;
  }

  u8(): number {
    return this.#bytes[this.skip(1)];
  }

  u16(): number {
    return this.#bytes.readUInt16LE(this.skip(2));
  }

  u32(): number {
    return this.#bytes.readUInt32LE(this.skip(4));
  }

  i32(): number {
    return this.#bytes.readInt32LE(this.skip(4));
  }

  /** Rounded beyond 2^53, which no length reaches. */
  u64(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }
}
