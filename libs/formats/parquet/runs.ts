import { readVarInt } from 'hyparquet/src/thrift.js';
import type { DataReader } from 'hyparquet/src/types.js';
import { readerOf } from './pages.ts';

const MAX_WIDTH = 32;

/**
 * Reads Parquet's RLE and bit-packing hybrid encoding, which holds levels and dictionary indexes. Five bytes can claim
 * a billion values, so a run is expanded only as far as it is asked for.
 */
export class RunReader {
  readonly #bytes: Uint8Array;
  readonly #reader: DataReader;
  readonly #width: number;
  #left = 0;
  /** The value of a repeated run. Undefined in a bit-packed run. */
  #repeated: number | undefined;
  #bit = 0;

  constructor(bytes: Uint8Array, width: number) {
    if (!(width <= MAX_WIDTH)) throw new Error(`a page has values of ${width} bits`);
    this.#bytes = bytes;
    this.#reader = readerOf(bytes);
    this.#width = width;
  }

  /** The next `count` values, none of which may be above `max`. */
  read(count: number, max: number): Uint32Array {
    const values = new Uint32Array(count);
    for (let at = 0; at < count && this.#width > 0; ) {
      while (this.#left === 0) this.#startRun();
      const end = Math.min(count, at + this.#left);
      if (this.#repeated === undefined) this.#unpack(values, at, end);
      else values.fill(this.#repeated, at, end);
      this.#left -= end - at;
      at = end;
    }
    for (let at = 0; at < count; at++)
      if (values[at] > max) throw new Error(`a page has the level or dictionary index ${values[at]}, above ${max}`);
    return values;
  }

  #startRun(): void {
    const reader = this.#reader;
    if (reader.offset >= this.#bytes.length) throw new Error('a page ends before its values do');
    const header = readVarInt(reader);
    if (header & 1) {
      this.#left = (header >>> 1) * 8;
      this.#repeated = undefined;
      this.#bit = reader.offset * 8;
      reader.offset += (header >>> 1) * this.#width;
    } else {
      this.#left = header >>> 1;
      this.#repeated = 0;
      for (let shift = 0; shift < this.#width; shift += 8)
        this.#repeated |= reader.view.getUint8(reader.offset++) << shift;
    }
  }

  #unpack(values: Uint32Array, from: number, to: number): void {
    const [bytes, width] = [this.#bytes, this.#width];
    const mask = -1 >>> (MAX_WIDTH - width);
    let [byte, shift] = [Math.floor(this.#bit / 8), this.#bit % 8];
    this.#bit += (to - from) * width;
    if (this.#bit > bytes.length * 8) throw new Error('a page ends before its values do');
    for (let at = from; at < to; at++) {
      let value = bytes[byte] >>> shift;
      for (let bits = 8 - shift, next = byte + 1; bits < width; bits += 8) value |= bytes[next++] << bits;
      values[at] = value & mask;
      byte += (shift + width) >> 3;
      shift = (shift + width) & 7;
    }
  }
}
