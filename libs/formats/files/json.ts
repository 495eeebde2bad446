import { enforceLimit } from '../../core/index.ts';
import { decodeJson } from '../records/json/decode.ts';
import { damaged } from './bytes.ts';
import { type Chunk, countRows, type FileReader, type Reading } from './contract.ts';
import { readText } from './encoding.ts';
import { FILE_LIMITS } from './limits.ts';

const [LF, CR, SPACE, QUOTE, COMMA, BACKSLASH] = Buffer.from('\n\r ",\\');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');

interface Found {
  readonly starts: number[];
  readonly ends: number[];
  readonly lines: number[];
}

/** Finds where records start and end, without parsing them. */
interface RecordFinder {
  /** The line on which the unread text starts. */
  line: number;
  /** Adds the whole records to `found`, and returns how many bytes it has done with. */
  find(bytes: Buffer, last: boolean, found: Found): number;
}

/** JSON Lines. A damaged record ends with its line, so the next is unharmed. */
class LineFinder implements RecordFinder {
  line = 1;

  find(bytes: Buffer, last: boolean, found: Found): number {
    const ending = bytes.includes(LF) || !bytes.subarray(0, -1).includes(CR) ? LF : CR;
    let at = 0;
    for (; at < bytes.length; this.line++) {
      const next = bytes.indexOf(ending, at);
      if (next < 0 && !last) break;
      let end = next < 0 ? bytes.length : next;
      while (end > at && bytes[end - 1] <= SPACE) end--;
      if (end > at) {
        found.starts.push(at);
        found.ends.push(end);
        found.lines.push(this.line);
      }
      at = next < 0 ? bytes.length : next + 1;
    }
    return at;
  }
}

/** The items of an array, or objects that each span several lines. */
class ValueFinder implements RecordFinder {
  line = 1;
  #inArray = false;
  readonly #reading: Reading;

  constructor(reading: Reading) {
    this.#reading = reading;
  }

  find(bytes: Buffer, last: boolean, found: Found): number {
    let at = 0;
    while (at < bytes.length) {
      const byte = bytes[at];
      if (byte <= SPACE || byte === COMMA) {
        if (bytes[at++] === LF) this.line++;
      } else if (byte === (this.#inArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
        this.#inArray = !this.#inArray;
        at++;
      } else {
        const { line } = this;
        const end = this.#endOfValue(bytes, at);
        if (end < 0) break;
        found.starts.push(at);
        found.ends.push(end);
        found.lines.push(line);
        at = end;
      }
    }
    if (last && (at < bytes.length || this.#inArray))
      throw damaged(this.#reading.file, `is not whole JSON: a bracket or quote is still open after line ${this.line}`);
    return at;
  }

  #endOfValue(bytes: Buffer, start: number): number {
    let depth = 0;
    let lines = 0;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      const closes = byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
      if (depth === 0 && at > start && (closes || byte === COMMA || byte === LF)) return at;
      if (byte === QUOTE) {
        for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
      } else if (byte === LF) lines++;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (closes && --depth <= 0) {
        this.line += lines;
        return at + 1;
      }
    }
    return -1;
  }
}

/** JSON Lines has a whole object on its first line or, if that one is damaged, starts another on its second. */
function spansLines(start: string): boolean {
  const [first, second = '{'] = start.trimStart().split(/\s*[\r\n]/, 2);
  if (first.startsWith('[')) return !(first.endsWith(']') && /^\{./.test(second));
  return first.startsWith('{') && !first.endsWith('}') && !second.startsWith('{');
}

export function openJson(reading: Reading, start: string): FileReader {
  async function* chunks(): AsyncGenerator<Chunk> {
    const finder = spansLines(start) ? new ValueFinder(reading) : new LineFinder();
    let rest: Buffer = Buffer.alloc(0);
    for await (const piece of readText(reading)) {
      const bytes = rest.length > 0 ? Buffer.concat([rest, piece.bytes]) : piece.bytes;
      const found: Found = { starts: [], ends: [], lines: [] };
      rest = bytes.subarray(finder.find(bytes, piece.last, found));
      enforceLimit(FILE_LIMITS.recordBytes, rest.length, `${reading.file.name}, line ${finder.line}`);
      const records = { bytes, starts: Int32Array.from(found.starts), ends: Int32Array.from(found.ends) };
      yield {
        length: found.starts.length,
        position: piece.position,
        decode: (fields, verdicts) => decodeJson(records, fields, verdicts),
        text: {
          original: (row) => bytes.subarray(found.starts[row], found.ends[row]),
          line: (row) => found.lines[row],
        },
      };
    }
  }
  return { chunks, count: () => countRows(chunks()) };
}
