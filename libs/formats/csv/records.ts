import { counted, quote } from '../../core/index.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import type { TextRows } from '../shared/values/evidence.ts';
import { BARE, type Dialect, FieldSplitter, OPEN_QUOTE } from './splitter.ts';

const [LF, CR] = Buffer.from('\n\r');

export const QUOTE_FAULT = 'A quoted field does not end with a quote and then a delimiter';

/** The records of a stretch of delimited text. */
export class Records implements TextRows {
  readonly fields: FieldSplitter;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly lines: number[] = [];
  /** Each record's first field in `fields`, and how many it has. */
  readonly firsts: number[] = [];
  readonly widths: number[] = [];
  /** Why a record is malformed, by row. */
  readonly faults = new Map<number, string>();
  doubles?: Uint8Array;
  /** In a sheet, by field: 1 for a formula whose result was not saved. */
  uncalculated?: Uint8Array;
  /** In a sheet: a formula in the last record adds up its own column. */
  endsWithSums = false;
  /** The rows whose fields cannot be matched to the columns with certainty, since they have too few or too many. */
  readonly misfits = new Set<number>();

  constructor(bytes: Buffer, dialect: Dialect) {
    this.fields = new FieldSplitter(bytes, dialect);
  }

  get length(): number {
    return this.starts.length;
  }

  /** Makes a record of the fields that were split since `first`. */
  add(start: number, end: number, line: number, first: number): void {
    this.starts.push(start);
    this.ends.push(end);
    this.lines.push(line);
    this.firsts.push(first);
    this.widths.push(this.fields.count - first);
  }

  removeLast(): void {
    for (const list of [this.starts, this.ends, this.lines, this.firsts, this.widths]) list.pop();
    this.faults.delete(this.length);
  }

  original(row: number): Buffer {
    return this.fields.bytes.subarray(this.starts[row], this.ends[row]);
  }

  /** Gives at least one cell, even in a record whose first quote never closes. */
  cells(row: number): string[] {
    if (this.widths[row] === 0) return [''];
    return Array.from({ length: this.widths[row] }, (_, column) => this.fields.text(this.firsts[row] + column).trim());
  }

  /** Marks as malformed the records that do not have a field for each name. Empty fields after the last are harmless. */
  checkWidths(names: readonly string[]): void {
    for (let row = 0; row < this.length; row++) {
      const width = this.widths[row];
      if (width === names.length || this.faults.has(row)) continue;
      const first = this.firsts[row];
      if (width > names.length && isEmpty(this.fields, first + names.length, first + width)) continue;
      this.misfits.add(row);
      const detail =
        width < names.length
          ? `it ends before column ${width + 1}, ${quote(names[width])}`
          : `it goes on after column ${names.length}, ${quote(names[names.length - 1])}`;
      this.faults.set(row, `The row has ${counted(width, 'field')}, not ${names.length}: ${detail}`);
    }
  }
}

function isEmpty({ starts, ends }: FieldSplitter, from: number, to: number): boolean {
  for (let field = from; field < to; field++) if (starts[field] < ends[field]) return false;
  return true;
}

function endOfLine(bytes: Buffer, from: number): number {
  let at = from;
  while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at++;
  return at;
}

/** Cuts a file's text into records, piece by piece, leaving out blank rows. */
export class RecordReader {
  /** The line on which `rest` starts. */
  line = 1;
  /** The start of a record that the next piece completes. */
  rest: Buffer = Buffer.alloc(0);
  readonly #dialect: Dialect;
  readonly #skipLines: number;
  readonly #header: Buffer | undefined;

  /** A record that repeats `header`, as in files that were joined end to end, is left out too. */
  constructor(dialect: Dialect, skipLines: number, header?: Buffer) {
    this.#dialect = dialect;
    this.#skipLines = skipLines;
    this.#header = header;
  }

  /**
   * A quote that is never properly closed would swallow the lines after it. Such a record is cut at its first line
   * break instead, so that it fails alone. The lines up to the fault are then not searched beyond their own ends,
   * which keeps a file full of such lines from taking quadratic time.
   */
  read(piece: Buffer, last: boolean, maxRecords = Number.POSITIVE_INFINITY): Records {
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, piece]) : piece;
    const records = new Records(bytes, this.#dialect);
    const { fields } = records;
    let searched = 0;
    let at = 0;
    while (at < bytes.length && records.length < maxRecords) {
      const first = fields.count;
      const skipped = this.line <= this.#skipLines;
      const lineEnd = at < searched ? endOfLine(bytes, at) : bytes.length;
      const limit = lineEnd < searched ? lineEnd : bytes.length;
      let end = skipped ? endOfLine(bytes, at) : fields.split(at, limit);
      const faulty = end < 0;
      if (faulty) {
        // The piece can also end between the characters of a delimiter.
        const cutShort = end === OPEN_QUOTE || limit - fields.faultAt < Buffer.byteLength(this.#dialect.delimiter);
        const mayClose = cutShort && limit === bytes.length && !last;
        if (mayClose && limit - at <= FILE_LIMITS.recordBytes.max) break;
        searched = Math.max(searched, fields.faultAt);
        end = endOfLine(bytes, at);
      }
      // A carriage return at the very end may be half of a line break.
      if (!last && end >= bytes.length - (bytes[end] === CR ? 1 : 0)) break;

      if (faulty) {
        fields.count = first;
        fields.split(at, end);
        records.faults.set(records.length, `${QUOTE_FAULT}, at or after column ${Math.max(1, fields.count - first)}`);
      }
      if (faulty || !(skipped || this.#isFiller(fields, first, at, end))) records.add(at, end, this.line, first);
      else fields.count = first;
      this.line += 1 + (faulty || skipped ? 0 : fields.breaks);
      at = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
    }
    this.rest = bytes.subarray(at);
    return records;
  }

  #isFiller(fields: FieldSplitter, first: number, start: number, end: number): boolean {
    // A lone "" is how a table of one column writes a null.
    if (isEmpty(fields, first, fields.count)) return fields.count - first > 1 || fields.kinds[first] === BARE;
    const header = this.#header;
    if (header === undefined || header.length !== end - start || header[0] !== fields.bytes[start]) return false;
    return header.compare(fields.bytes, start, end) === 0;
  }
}
