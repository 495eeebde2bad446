import type { ByteSlices } from '../../../frame/index.ts';
import { VarintCursor, varintSize, writeVarint } from './batch-format.ts';

const MAX_VARINT_BYTES = 5;

/** One header as on the wire. */
export function encodeHeader(name: string, value: string | Buffer | null): Buffer {
  const counted = (part: string | Buffer): Buffer[] => [varint(Buffer.byteLength(part)), Buffer.from(part)];
  return Buffer.concat([...counted(name), ...(value === null ? [varint(-1)] : counted(value))]);
}

function varint(value: number): Buffer {
  const bytes = Buffer.alloc(varintSize(value));
  writeVarint(bytes, 0, value);
  return bytes;
}

/** Builds each row's headers, in row order: those that its input had, and then new ones. */
export class HeaderWriter {
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  #bytes: Buffer;
  #at = 0;
  #row = -1;

  constructor(rows: number) {
    this.#starts = new Int32Array(rows);
    this.#ends = new Int32Array(rows);
    this.#bytes = Buffer.allocUnsafe(64 * rows);
  }

  /** Starts the next row with the headers of an input record, if any. `added` more must follow. */
  beginRow(added: number, inherited?: ByteSlices, inputRow = 0): void {
    this.#starts[++this.#row] = this.#at;
    // One byte is a count of zero.
    if (!inherited || inherited.ends[inputRow] - inherited.starts[inputRow] <= 1) {
      this.#varint(added);
      return;
    }
    const cursor = new VarintCursor(inherited.bytes, inherited.starts[inputRow]);
    this.#varint(cursor.int() + added);
    this.append(inherited.bytes.subarray(cursor.at, inherited.ends[inputRow]));
  }

  /** Adds bytes from {@link encodeHeader}. */
  append(encoded: Buffer): void {
    this.#reserve(encoded.length);
    this.#bytes.set(encoded, this.#at);
    this.#ends[this.#row] = this.#at += encoded.length;
  }

  /** Adds a header whose value is a prefix and then a whole number, without making a string of them. */
  appendNumbered(name: Buffer, prefix: Buffer, number: number): void {
    let digits = 1;
    for (let bound = 10; bound <= number; bound *= 10) digits++;
    this.#varint(name.length);
    this.append(name);
    this.#varint(prefix.length + digits);
    this.append(prefix);
    this.#reserve(digits);
    for (let rest = number, at = this.#at + digits - 1; at >= this.#at; at--) {
      const tens = Math.floor(rest / 10);
      this.#bytes[at] = 0x30 + (rest - tens * 10);
      rest = tens;
    }
    this.#ends[this.#row] = this.#at += digits;
  }

  finish(): ByteSlices {
    return { bytes: this.#bytes, starts: this.#starts, ends: this.#ends };
  }

  #varint(value: number): void {
    this.#reserve(MAX_VARINT_BYTES);
    this.#ends[this.#row] = this.#at = writeVarint(this.#bytes, this.#at, value);
  }

  #reserve(count: number): void {
    if (this.#at + count <= this.#bytes.length) return;
    const grown = Buffer.allocUnsafe(2 * (this.#at + count));
    this.#bytes.copy(grown, 0, 0, this.#at);
    this.#bytes = grown;
  }
}
