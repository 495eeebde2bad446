import type { ByteSlices } from '../../../frame/index.ts';

/** Bytes that are written over and over, laid out to be copied four at a time. */
export class Fragment {
  readonly length: number;
  readonly words: number[] = [];

  constructor(content: string | Uint8Array) {
    const bytes = Buffer.concat([Buffer.from(content), Buffer.alloc(3)]);
    this.length = bytes.length - 3;
    for (let at = 0; at < this.length; at += 4) this.words.push(bytes.readInt32LE(at));
  }
}

/** A growing buffer of messages. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  at = 0;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, capacity);
  }

  reserve(count: number): void {
    if (this.at + count > this.bytes.length) this.#grow(this.at + count);
  }

  #grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.at);
    this.bytes = larger;
    this.view = new DataView(larger.buffer, larger.byteOffset, larger.length);
  }

  fragment({ length, words }: Fragment): void {
    this.reserve(length + 3);
    const { view, at } = this;
    for (let word = 0; word < words.length; word++) view.setInt32(at + word * 4, words[word], true);
    this.at = at + length;
  }

  /** Short ASCII text. A loop beats `Buffer.write`, whose call costs more than the copy. */
  ascii(text: string): void {
    this.reserve(text.length);
    const { bytes, at } = this;
    for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
    this.at = at + text.length;
  }

  text(text: string): void {
    this.reserve(text.length * 3);
    this.at += this.bytes.write(text, this.at);
  }
}

const FIRST_GUESS_BYTES = 256;

/** Writes one message per row. The first message's size is the guess for the others, so the buffer seldom grows. */
export function writeMessages(length: number, write: (out: ByteWriter, row: number) => void): ByteSlices {
  const out = new ByteWriter(FIRST_GUESS_BYTES);
  const starts = new Int32Array(length);
  const ends = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    starts[row] = out.at;
    write(out, row);
    ends[row] = out.at;
    if (row === 0) out.reserve((Math.min(out.at, FIRST_GUESS_BYTES) + 16) * length);
  }
  return { bytes: out.bytes.subarray(0, out.at), starts, ends };
}
