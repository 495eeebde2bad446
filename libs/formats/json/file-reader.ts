import { damaged } from '../shared/files/bytes.ts';
import { type Chunk, countRows, type FileContext, type FileReader, TEXT_CHUNK_ROWS } from '../shared/files/contract.ts';
import { readText } from '../shared/files/encoding.ts';
import { OpenRecord, readLines, tooLongChunk } from '../shared/files/long-records.ts';
import { decodeJson } from './decode.ts';

const [LF, CR, SPACE, QUOTE, COMMA, BACKSLASH] = Buffer.from('\n\r ",\\');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');

/** Where records start and end, found without parsing them. */
class RecordSpans {
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #lines: number[] = [];

  add(start: number, end: number, line: number): void {
    this.#starts.push(start);
    this.#ends.push(end);
    this.#lines.push(line);
  }

  *chunksOf(bytes: Buffer, position: number, { options: { unwrap } }: FileContext): Generator<Chunk> {
    for (let first = 0; first < this.#starts.length; first += TEXT_CHUNK_ROWS) {
      const [starts, ends] = [this.#starts, this.#ends].map((all) =>
        Int32Array.from(all.slice(first, first + TEXT_CHUNK_ROWS)),
      );
      yield {
        length: starts.length,
        position,
        bytes: bytes.length,
        decode: (fields, verdicts) => decodeJson({ bytes, starts, ends }, fields, verdicts, unwrap),
        text: { original: (row) => bytes.subarray(starts[row], ends[row]), line: (row) => this.#lines[first + row] },
      };
    }
  }
}

/** JSON Lines. A damaged record ends with its line, so the next record is not affected. */
async function* lineChunks(context: FileContext): AsyncGenerator<Chunk> {
  let line = 1;
  let endedInCr = false;
  for await (const { bytes, position, tooLong } of readLines(context)) {
    if (tooLong) yield tooLongChunk(tooLong, line, position);
    const ending = bytes.includes(LF) ? LF : CR;
    const spans = new RecordSpans();
    // A piece can end between the two characters of a line break.
    for (let at = endedInCr && !tooLong && bytes[0] === LF ? 1 : 0; at < bytes.length; line++) {
      const next = bytes.indexOf(ending, at);
      let end = next < 0 ? bytes.length : next;
      while (end > at && bytes[end - 1] <= SPACE) end--;
      if (end > at) spans.add(at, end, line);
      at = next < 0 ? bytes.length : next + 1;
    }
    endedInCr = bytes.at(-1) === CR;
    yield* spans.chunksOf(bytes, position, context);
  }
}

/** Follows the brackets and quotes of one value after another, from piece to piece. */
class ValueScanner {
  /** The line that the scan has reached. */
  line = 1;
  inArray = false;
  #depth = 0;
  #inString = false;
  /** 1 if the last piece ended with the backslash of an escape. */
  #overhang = 0;

  /** Skips what lies between values, to the start of the next value or the end of `bytes`. */
  startOfValue(bytes: Buffer, from: number): number {
    let at = from;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === LF) this.line++;
      else if (byte === (this.inArray ? CLOSE_ARRAY : OPEN_ARRAY)) this.inArray = !this.inArray;
      else if (byte > SPACE && byte !== COMMA) break;
    }
    return at;
  }

  /** Returns where the value ends, or -1 if it goes on into the next piece. `start` is -1 if it began in an earlier one. */
  endOfValue(bytes: Buffer, start: number): number {
    let at = Math.max(start, this.#overhang);
    this.#overhang = 0;
    for (; at < bytes.length; at++) {
      if (this.#inString) {
        while (at < bytes.length && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
        if (at >= bytes.length) break;
        this.#inString = false;
        continue;
      }
      const byte = bytes[at];
      const closes = byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
      if (this.#depth === 0 && at > start && (closes || byte === COMMA || byte === LF)) return at;
      if (byte === QUOTE) this.#inString = true;
      else if (byte === LF) this.line++;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.#depth++;
      else if (closes && (this.#depth === 0 || --this.#depth === 0)) return at + 1;
    }
    this.#overhang = at - bytes.length;
    return -1;
  }
}

/** The items of an array, or objects that each span several lines. */
async function* valueChunks(context: FileContext): AsyncGenerator<Chunk> {
  const scanner = new ValueScanner();
  const open = new OpenRecord();
  let line = 1;
  const place = (): string => `${context.file.name}, line ${line}`;
  for await (const piece of readText(context)) {
    const spans = new RecordSpans();
    let { bytes } = piece;
    let at = 0;
    if (open.length > 0) {
      const end = scanner.endOfValue(bytes, -1);
      open.add(end < 0 ? bytes : bytes.subarray(0, end), place());
      if (end < 0) continue;
      if (open.tooLong) yield tooLongChunk(open.take(), line, piece.position);
      else spans.add(0, open.length, line);
      at = open.length;
      bytes = open.take(bytes.subarray(end));
    }
    for (at = scanner.startOfValue(bytes, at); at < bytes.length; at = scanner.startOfValue(bytes, at)) {
      line = scanner.line;
      const end = scanner.endOfValue(bytes, at);
      if (end < 0) open.add(bytes.subarray(at), place());
      else spans.add(at, end, line);
      at = end < 0 ? bytes.length : end;
    }
    yield* spans.chunksOf(bytes, piece.position, context);
  }
  if (open.length === 0) line = scanner.line;
  if (open.length > 0 || scanner.inArray)
    throw damaged(context.file, `is not whole JSON: a bracket or quote is still open after line ${line}`);
}

/**
 * Whether values span lines, so that the file is not JSON Lines. JSON Lines has a whole object on its first line or, if
 * that object is damaged, starts another on its second.
 */
function spansLines(start: string): boolean {
  const [first, second = '{'] = start.trimStart().split(/\s*[\r\n]/, 2);
  if (first.startsWith('[')) return !(first.endsWith(']') && /^\{./.test(second));
  return first.startsWith('{') && !first.endsWith('}') && !second.startsWith('{');
}

export function openJson(context: FileContext, start: string): FileReader {
  const chunks = (): AsyncGenerator<Chunk> => (spansLines(start) ? valueChunks(context) : lineChunks(context));
  return { chunks, count: () => countRows(chunks()) };
}
