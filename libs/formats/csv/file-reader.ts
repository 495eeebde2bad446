import { quote, ScorelineError, suggest } from '../../core/index.ts';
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
import { splitIndex } from '../shared/files/index-columns.ts';
import type { Sheet } from '../shared/files/sheet.ts';
import { Evidence, type Survey } from '../shared/values/evidence.ts';
import { type ColumnEvidence, conventionsIn, formatFor, typeOf } from './conventions.ts';
import { convertCells } from './convert.ts';
import { detectLayout, type Layout } from './layout.ts';
import { Records } from './records.ts';
import { sheetSource } from './sheet-source.ts';
import { placeIn, type RecordSource, type SampledSource } from './source.ts';
import { textSource } from './text-source.ts';

/** Bounds a chunk of short rows, which are padded to the header's width. Full rows never reach this many cells. */
const CHUNK_CELLS = 2 ** 21;
/** Ends a table that was copied from Markdown. The fence above it is passed over as a title. */
const CODE_FENCE = '```';
const TOTAL = /^(?:(?:grand )?totals?|sum):?$/i;
const SUBHEADING =
  'The row has words above columns of numbers, like units or a second header. If it holds the names, set skipLines (--skip-lines)';
const UNCALCULATED =
  'is a formula whose result was not saved. Recalculate the workbook in Excel or LibreOffice, and save it';

/** Delimited text, or a sheet, is read twice: a survey finds how each wanted column is written, and then it is converted. */
class DelimitedReader implements FileReader {
  readonly names: readonly string[];
  readonly indexNames: readonly string[];
  readonly #context: FileContext;
  readonly #source: RecordSource;
  readonly #layout: Layout;
  readonly #columns: ReadonlyMap<string, number>;
  readonly #declared: ReadonlySet<string>;
  readonly #evidence = new Map<string, Evidence>();
  readonly #place = (line: number): string => placeIn(this.#source, line);
  #rows: number | undefined;

  constructor(context: FileContext, sampled: SampledSource) {
    const layout = detectLayout(context, sampled);
    const { names, indexNames } = splitIndex(context, layout.names, layout.unnamed);
    this.names = names;
    this.indexNames = indexNames;
    [this.#source] = sampled;
    this.#context = context;
    this.#layout = layout;
    this.#columns = new Map(layout.names.map((name, column) => [nameKey(name), column]));
    this.#declared = new Set(Object.keys(context.options.schema ?? {}).map(nameKey));
  }

  /** The records, with a failing chunk in place of each line that is over the limit. */
  async *#records(): AsyncGenerator<[Records | Chunk, position: number]> {
    const { names, skipLines, header, subheadingLine } = this.#layout;
    const maxRecords = Math.min(TEXT_CHUNK_ROWS, Math.ceil(CHUNK_CELLS / names.length));
    for await (const { records, position, last } of this.#source.read(skipLines, header, maxRecords)) {
      if (records instanceof Records) {
        if (subheadingLine !== undefined && records.lines[0] === subheadingLine) records.faults.set(0, SUBHEADING);
        records.checkWidths(names);
        if (last && records.length > 0 && String(records.original(records.length - 1)) === CODE_FENCE)
          records.removeLast();
        if (last) this.#leaveOutTotals(records);
      }
      yield [records, position];
    }
  }

  /** A last row that starts with "Total" is a spreadsheet's sum, unless other rows have that value too. */
  #leaveOutTotals(records: Records): void {
    const last = records.length - 1;
    if (last < 2) return;
    const cells = records.cells(last);
    const column = cells.findIndex((cell) => cell !== '');
    const isLabelled =
      TOTAL.test(cells[column] ?? '') &&
      !records.firsts.slice(0, last).some((first) => records.fields.text(first + column) === cells[column]);
    if (!isLabelled && !records.endsWithSums) return;
    const sign = isLabelled ? `starts with ${quote(cells[column])}` : 'adds up a column';
    this.#context.warn(`${this.#place(records.lines[last])}: the last row ${sign}, and is left out as a row of totals`);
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
            place: (row) => this.#place(records.lines[row]),
            misfits: records.misfits,
          }
        : records;
    }
  }

  async count(): Promise<number> {
    this.#rows ??= await countRows(this.chunks());
    return this.#rows;
  }

  async survey(names: readonly string[], progress: (position: number) => void): Promise<Survey> {
    const { options } = this.#context;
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
        for (const { column, evidence } of fresh) evidence.observe(records, column, this.#place, skipped);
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
    const { neighbours } = this.#layout;
    const { delimiter } = this.#source;
    return { name, inFile, inAllFiles: overall.get(nameKey(name)) ?? inFile, neighbours, delimiter };
  }

  #decode(records: Records, fields: readonly FieldRequest[] | undefined, verdicts: Verdicts, overall: Survey): Frame {
    for (const [row, fault] of records.faults) verdicts.fail(row, 'MALFORMED_RECORD', fault);
    const wanted: readonly FieldRequest[] = fields ?? this.names.map((name) => ({ name }));
    const columns = wanted.map((field): NamedColumn => {
      const { name, type = this.typeOf(name, overall) ?? 'string' } = field;
      const column = this.#columns.get(nameKey(name));
      // A cell has no fields, so `town.name` is not found under `town` either.
      if (column === undefined && field.input)
        throw new ScorelineError(
          'MISSING_COLUMN',
          `${this.#source.name} has no column ${quote(name)}. ${suggest(name, this.names)}`,
        );
      if (column === undefined) return [name, nullColumn(type, records.length)];
      failUncalculated(records, column, name, verdicts);
      const evidence = this.#evidenceOn(name, overall);
      const format = formatFor(this.#context, evidence, field, type, this.#declared.has(nameKey(name)));
      return [name, convertCells(records, column, format, verdicts)];
    });
    return new Frame(records.length, columns);
  }
}

/** Only a column that is read fails its row, so that a sheet with such formulas elsewhere can still be used. */
function failUncalculated({ uncalculated, firsts }: Records, column: number, name: string, verdicts: Verdicts): void {
  for (let row = 0; uncalculated && row < firsts.length; row++)
    if (uncalculated[firsts[row] + column]) verdicts.fail(row, 'MALFORMED_RECORD', `${quote(name)} ${UNCALCULATED}`);
}

export function openDelimited(context: FileContext, start: Piece): FileReader {
  return new DelimitedReader(context, textSource(context, start));
}

export async function openSheetTable(context: FileContext, sheet: Sheet): Promise<FileReader> {
  return new DelimitedReader(context, await sheetSource(context, sheet));
}
