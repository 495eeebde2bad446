import { describeLimit, enforceLimit } from '../../../core/index.ts';
import { fromRows } from '../../../frame/index.ts';
import { FILE_LIMITS } from '../limits.ts';
import type { Piece } from './bytes.ts';
import type { Chunk, FileContext } from './contract.ts';
import { readText } from './encoding.ts';

const [LF, CR] = Buffer.from('\n\r');
/** How much of a record that is over the limit goes into its dead letter. */
const HEAD_BYTES = 1024;

/** A record of text that goes on into the next piece. Once it is over the limit, only its start is kept. */
export class OpenRecord {
  length = 0;
  #parts: Buffer[] = [];

  get tooLong(): boolean {
    return this.length > FILE_LIMITS.recordBytes.max;
  }

  /** Throws at a length that only a compression bomb has, so that the search for the record's end is bounded. */
  add(bytes: Buffer, place: string): void {
    this.length += bytes.length;
    enforceLimit(FILE_LIMITS.skippedBytes, this.length, place);
    this.#parts.push(bytes);
    if (this.tooLong) this.#parts = [Buffer.concat(this.#parts, HEAD_BYTES)];
  }

  /** Returns the bytes that were kept, followed by `after`, and empties the record. */
  take(after: Buffer = Buffer.alloc(0)): Buffer {
    const bytes = this.length === 0 ? after : Buffer.concat([...this.#parts, after]);
    this.#parts = [];
    this.length = 0;
    return bytes;
  }
}

/** Stands in the place of a record that is over the limit, so that only that record fails. */
export function tooLongChunk(head: Buffer, line: number, position: number): Chunk {
  return {
    length: 1,
    position,
    bytes: head.length,
    decode(fields, verdicts) {
      verdicts.fail(0, 'RECORD_TOO_LARGE', `The record is over the limit of ${describeLimit(FILE_LIMITS.recordBytes)}`);
      return fromRows([{}], fields, verdicts);
    },
    text: { original: () => head, line: () => line },
  };
}

export interface Lines extends Piece {
  /** The start of a line that was over the limit and is left out. `bytes` begins with that line's break. */
  readonly tooLong?: Buffer;
}

function firstBreak(bytes: Buffer): number {
  return Math.min(...[LF, CR].map((byte) => bytes.indexOf(byte)).filter((at) => at >= 0), bytes.length);
}

/** A file's text in pieces that end with a line. */
export async function* readLines(context: FileContext): AsyncGenerator<Lines> {
  const open = new OpenRecord();
  for await (const piece of readText(context)) {
    const { bytes, last } = piece;
    const first = firstBreak(bytes);
    open.add(bytes.subarray(0, first), context.file.name);
    if (first === bytes.length && !last) continue;
    const end = last ? bytes.length : bytes.lastIndexOf(bytes.includes(LF) ? LF : CR) + 1;
    const tooLong = open.tooLong ? open.take() : undefined;
    yield { ...piece, tooLong, bytes: open.take(bytes.subarray(first, end)) };
    open.add(bytes.subarray(end), context.file.name);
  }
}
