import type { ByteSlices } from '../../frame/index.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';

const LF = 0x0a;
const CR = 0x0d;
const BOM = Buffer.from('\uFEFF');
/** Enough to tell that a line is over the limit, even if its last byte kept is taken for part of a CRLF. */
const KEPT_BYTES = CONNECTOR_LIMITS.line.max + 2;
/** A line that comes a byte at a time would otherwise cost a buffer for each byte. */
const MAX_PARTS = 1024;

/** Gathers chunks of bytes, and gives them back as whole lines. It keeps only the start of an endless line. */
export class LineBuffer {
  /** Each ends with a line feed. */
  #whole: Buffer[] = [];
  #partial: Buffer[] = [];
  #partialBytes = 0;
  #bytes = 0;
  #count = 0;

  /** The bytes in whole lines. */
  get bytes(): number {
    return this.#bytes;
  }

  /** The number of whole lines. */
  get count(): number {
    return this.#count;
  }

  add(chunk: Buffer): void {
    const firstEnd = chunk.indexOf(LF);
    const afterLast = chunk.lastIndexOf(LF) + 1;
    if (firstEnd >= 0) {
      this.#extendPartial(chunk.subarray(0, firstEnd));
      const lines = Buffer.concat([...this.#partial, chunk.subarray(firstEnd, afterLast)]);
      this.#whole.push(lines);
      this.#bytes += lines.length;
      for (let end = firstEnd; end >= 0; end = chunk.indexOf(LF, end + 1)) this.#count++;
      this.dropPartial();
    }
    this.#extendPartial(chunk.subarray(afterLast));
  }

  /** The sender has finished, so a last line with no line feed is whole. */
  finish(): void {
    if (this.#partialBytes > 0) this.add(Buffer.of(LF));
  }

  /** Forgets an unfinished line, and returns its length. */
  dropPartial(): number {
    const bytes = this.#partialBytes;
    this.#partial = [];
    this.#partialBytes = 0;
    return bytes;
  }

  take(maxLines: number): ByteSlices {
    const bytes = this.#whole.length === 1 ? this.#whole[0] : Buffer.concat(this.#whole);
    const starts: number[] = [];
    const ends: number[] = [];
    let start = 0;
    while (start < bytes.length && starts.length < maxLines) {
      const end = bytes.indexOf(LF, start);
      const marked = bytes[start] === BOM[0] && BOM.equals(bytes.subarray(start, start + BOM.length));
      starts.push(marked ? start + BOM.length : start);
      ends.push(end > start && bytes[end - 1] === CR ? end - 1 : end);
      start = end + 1;
    }
    this.#whole = start < bytes.length ? [bytes.subarray(start)] : [];
    this.#bytes -= start;
    this.#count -= starts.length;
    return { bytes, starts: Int32Array.from(starts), ends: Int32Array.from(ends) };
  }

  #extendPartial(bytes: Buffer): void {
    const kept = bytes.subarray(0, KEPT_BYTES - this.#partialBytes);
    if (kept.length > 0) this.#partial.push(kept);
    this.#partialBytes += kept.length;
    if (this.#partial.length > MAX_PARTS) this.#partial = [Buffer.concat(this.#partial)];
  }
}
