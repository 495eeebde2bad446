import { enforceLimit, quote } from '../../core/index.ts';
import {
  type Conventions,
  type FieldRequest,
  Frame,
  type NamedColumn,
  nameKey,
  nullColumn,
  type ScalarType,
  type Verdicts,
} from '../../frame/index.ts';
import type { Piece } from '../shared/files/bytes.ts';
import { type Chunk, countRows, type FileContext, type FileReader, TEXT_CHUNK_ROWS } from '../shared/files/contract.ts';
import { readLines, tooLongChunk } from '../shared/files/long-records.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import { Evidence, type Survey } from '../shared/values/evidence.ts';
import { type ColumnEvidence, conventionsIn, formatFor, typeOf } from './conventions.ts';
import { convertCells } from './convert.ts';
import { detectLayout, type Layout } from './layout.ts';
import { RecordReader, Records } from './records.ts';

/** Bounds a chunk of short rows, which are padded to the header's width. Full rows never reach this many cells. */
const CHUNK_CELLS = 2 ** 21;
const NOTHING = Buffer.alloc(0);
const TOTAL = /^(?:(?:grand )?totals?|sum):?$/i;
const SUBHEADING =
  'The row has words above columns of numbers, like units or a second header. If it holds the names, set skipLines (--skip-lines)';

/** Delimited text is read twice: a survey finds how each wanted column is written, and then it is converted. */
class DelimitedReader implements FileReader {
  readonly names: readonly string[];
  readonly #context: FileContext;
  readonly #layout: Layout;
  readonly #columns: ReadonlyMap<string, number>;
  readonly #declared: ReadonlySet<string>;
  readonly #evidence = new Map<string, Evidence>();
  #rows: number | undefined;

  constructor(context: FileContext, layout: Layout) {
    this.names = layout.names;
    this.#context = context;
    this.#layout = layout;
    this.#columns = new Map(layout.names.map((name, column) => [nameKey(name), column]));
    this.#declared = new Set(Object.keys(context.options.schema ?? {}).map(nameKey));
  }

  /** The records, with a failing chunk in place of each line that is over the limit. */
  async *#records(): AsyncGenerator<[Records | Chunk, position: number]> {
    const { dialect, skipLines, header } = this.#layout;
    const reader = new RecordReader(dialect, skipLines, header);
    const place = (): string => `${this.#context.file.name}, line ${reader.line}`;
    for await (const { bytes, position, last, tooLong } of readLines(this.#context)) {
      if (tooLong) {
        // A quote that is still open cannot close within the limit.
        for (const records of this.#split(reader, NOTHING, true)) yield [records, position];
        if (reader.line <= skipLines) enforceLimit(FILE_LIMITS.recordBytes, Number.POSITIVE_INFINITY, place());
        yield [tooLongChunk(tooLong, reader.line, position), position];
      }
      for (const records of this.#split(reader, bytes, last)) {
        if (last && reader.rest.length === 0) this.#leaveOutTotals(records);
        yield [records, position];
      }
    }
  }

  *#split(reader: RecordReader, piece: Buffer, last: boolean): Generator<Records> {
    const { names, subheadingLine } = this.#layout;
    const maxRecords = Math.min(TEXT_CHUNK_ROWS, Math.ceil(CHUNK_CELLS / names.length));
    for (let bytes = piece; ; [bytes, reader.rest] = [reader.rest, NOTHING]) {
      const records = reader.read(bytes, last, maxRecords);
      const more = records.length === maxRecords && reader.rest.length > 0;
      if (subheadingLine !== undefined && records.lines[0] === subheadingLine) records.faults.set(0, SUBHEADING);
      records.checkWidths(names);
      yield records;
      if (!more) return;
    }
  }

  /** A last row that starts with "Total" is a spreadsheet's sum, unless other rows have that value too. */
  #leaveOutTotals(records: Records): void {
    const last = records.length - 1;
    if (last < 2) return;
    const cells = records.cells(last);
    const column = cells.findIndex((cell) => cell !== '');
    if (!TOTAL.test(cells[column] ?? '')) return;
    if (records.firsts.slice(0, last).some((first) => records.fields.text(first + column) === cells[column])) return;
    this.#context.warn(
      `${this.#context.file.name}, line ${records.lines[last]}: the last row starts with ${quote(cells[column])}, and is left out as a row of totals`,
    );
    records.removeLast();
  }

  async *chunks(): AsyncGenerator<Chunk> {
    for await (const [records, position] of this.#records()) {
      yield records instanceof Records
        ? {
            length: records.length,
            position,
            bytes: records.fields.bytes.length,
            decode: (fields, verdicts, overall) => this.#decode(records, fields, verdicts, overall),
            text: { original: (row) => records.original(row), line: (row) => records.lines[row] },
          }
        : records;
    }
  }

  async count(): Promise<number> {
    this.#rows ??= await countRows(this.chunks());
    return this.#rows;
  }

  async survey(names: readonly string[], progress: (position: number) => void): Promise<Survey> {
    const { file, options } = this.#context;
    const keys = new Set(names.map(nameKey));
    const fresh = [...this.#columns]
      .filter(([key]) => keys.has(key) && !this.#evidence.has(key))
      .map(([key, column]) => ({ key, column, evidence: new Evidence() }));
    if (fresh.length > 0) {
      let rows = 0;
      for await (const [records, position] of this.#records()) {
        rows += records.length;
        if (!(records instanceof Records)) continue;
        const skipped = options.mode === 'permissive' ? undefined : records.faults;
        for (const { column, evidence } of fresh)
          evidence.observe(records, column, (line) => `${file.name}, line ${line}`, skipped);
        progress(position);
      }
      this.#rows = rows;
      for (const { key, evidence } of fresh) this.#evidence.set(key, evidence);
    }
    return new Map([...this.#evidence].filter(([key]) => keys.has(key)));
  }

  typeOf(name: string, overall: Survey): ScalarType | undefined {
    return typeOf(this.#context, this.#evidenceOn(name, overall));
  }

  conventionsOf(name: string, type: ScalarType, overall: Survey): Conventions {
    return conventionsIn(this.#context, this.#evidenceOn(name, overall), type);
  }

  #evidenceOn(name: string, overall: Survey): ColumnEvidence {
    const inFile = this.#evidence.get(nameKey(name)) ?? new Evidence();
    const { neighbours, dialect } = this.#layout;
    return { name, inFile, inAllFiles: overall.get(nameKey(name)) ?? inFile, neighbours, delimiter: dialect.delimiter };
  }

  #decode(records: Records, fields: readonly FieldRequest[] | undefined, verdicts: Verdicts, overall: Survey): Frame {
    for (const [row, fault] of records.faults) verdicts.fail(row, 'MALFORMED_RECORD', fault);
    const wanted: readonly FieldRequest[] = fields ?? this.names.map((name) => ({ name }));
    const columns = wanted.map((field): NamedColumn => {
      const { name, type = this.typeOf(name, overall) ?? 'string' } = field;
      const column = this.#columns.get(nameKey(name));
      if (column === undefined) return [name, nullColumn(type, records.length)];
      const evidence = this.#evidenceOn(name, overall);
      const format = formatFor(this.#context, evidence, field, type, this.#declared.has(nameKey(name)));
      return [name, convertCells(records, column, format, verdicts)];
    });
    return new Frame(records.length, columns);
  }
}

export function openDelimited(context: FileContext, start: Piece): FileReader {
  return new DelimitedReader(context, detectLayout(context, start));
}
