import { enforceLimit, quote } from '../../../core/index.ts';
import {
  type FieldRequest,
  Frame,
  type NamedColumn,
  nameKey,
  nullColumn,
  type ScalarType,
  type Verdicts,
} from '../../../frame/index.ts';
import type { Piece } from '../bytes.ts';
import { type Chunk, countRows, type FileReader, type Reading } from '../contract.ts';
import { readText } from '../encoding.ts';
import { FILE_LIMITS } from '../limits.ts';
import { type Clues, conventionsFor, typeOf } from './conventions.ts';
import { convertCells } from './convert.ts';
import { Evidence, type Survey } from './evidence.ts';
import { detectLayout, type Layout } from './layout.ts';
import { RecordReader, type Records } from './records.ts';

const TOTAL = /^(?:(?:grand )?totals?|sum):?$/i;
const SUBHEADING =
  'The row has words above columns of numbers, like units or a second header. If it holds the names, set skipLines (--skip-lines)';

/** Delimited text is read twice: a survey finds how each wanted column is written, and then it is converted. */
class DelimitedReader implements FileReader {
  readonly names: readonly string[];
  readonly #reading: Reading;
  readonly #layout: Layout;
  readonly #columns: ReadonlyMap<string, number>;
  readonly #declared: ReadonlySet<string>;
  readonly #evidence = new Map<string, Evidence>();
  #rows: number | undefined;

  constructor(reading: Reading, layout: Layout) {
    this.names = layout.names;
    this.#reading = reading;
    this.#layout = layout;
    this.#columns = new Map(layout.names.map((name, column) => [nameKey(name), column]));
    this.#declared = new Set(Object.keys(reading.options.schema ?? {}).map(nameKey));
  }

  async *#records(): AsyncGenerator<[Records, position: number]> {
    const { dialect, skipLines, header, names, subheadingLine } = this.#layout;
    const reader = new RecordReader(dialect, skipLines, header);
    for await (const piece of readText(this.#reading)) {
      const records = reader.read(piece.bytes, piece.last);
      enforceLimit(FILE_LIMITS.recordBytes, reader.rest.length, `${this.#reading.file.name}, line ${reader.line}`);
      if (piece.last) this.#leaveOutTotals(records);
      if (subheadingLine !== undefined && records.lines[0] === subheadingLine) records.faults.set(0, SUBHEADING);
      records.checkWidths(names);
      yield [records, piece.position];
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
    this.#reading.warn(
      `${this.#reading.file.name}, line ${records.lines[last]}: the last row starts with ${quote(cells[column])}, and is left out as a row of totals`,
    );
    records.removeLast();
  }

  async *chunks(): AsyncGenerator<Chunk> {
    for await (const [records, position] of this.#records()) {
      yield {
        length: records.length,
        position,
        decode: (fields, verdicts, overall) => this.#decode(records, fields, verdicts, overall),
        text: { original: (row) => records.original(row), line: (row) => records.lines[row] },
      };
    }
  }

  async count(): Promise<number> {
    this.#rows ??= await countRows(this.chunks());
    return this.#rows;
  }

  async survey(names: readonly string[], progress: (position: number) => void): Promise<Survey> {
    const { file, options } = this.#reading;
    const keys = new Set(names.map(nameKey));
    const fresh = [...this.#columns]
      .filter(([key]) => keys.has(key) && !this.#evidence.has(key))
      .map(([key, column]) => ({ key, column, evidence: new Evidence() }));
    if (fresh.length > 0) {
      let rows = 0;
      for await (const [records, position] of this.#records()) {
        const skipped = options.mode === 'permissive' ? undefined : records.faults;
        for (const { column, evidence } of fresh) evidence.observe(records, column, file.name, skipped);
        rows += records.length;
        progress(position);
      }
      this.#rows = rows;
      for (const { key, evidence } of fresh) this.#evidence.set(key, evidence);
    }
    return new Map([...this.#evidence].filter(([key]) => keys.has(key)));
  }

  typeOf(name: string, overall: Survey): ScalarType | undefined {
    return typeOf(this.#reading, this.#clues(name, overall));
  }

  #clues(name: string, overall: Survey): Clues {
    const inFile = this.#evidence.get(nameKey(name)) ?? new Evidence();
    const { neighbours, dialect } = this.#layout;
    return { name, inFile, inAllFiles: overall.get(nameKey(name)) ?? inFile, neighbours, delimiter: dialect.delimiter };
  }

  #decode(records: Records, fields: readonly FieldRequest[] | undefined, verdicts: Verdicts, overall: Survey): Frame {
    for (const [row, fault] of records.faults) verdicts.fail(row, 'MALFORMED_RECORD', fault);
    const wanted: readonly FieldRequest[] = fields ?? this.names.map((name) => ({ name }));
    const columns = wanted.map(({ name, type = this.typeOf(name, overall) ?? 'string' }): NamedColumn => {
      const column = this.#columns.get(nameKey(name));
      if (column === undefined) return [name, nullColumn(type, records.length)];
      const conventions = conventionsFor(
        this.#reading,
        this.#clues(name, overall),
        type,
        this.#declared.has(nameKey(name)),
      );
      return [name, convertCells(records, column, name, conventions, verdicts)];
    });
    return new Frame(records.length, columns);
  }
}

export function openDelimited(reading: Reading, start: Piece): FileReader {
  return new DelimitedReader(reading, detectLayout(reading, start));
}
