import { firstOf, throwIfAborted } from '../shared/files/bytes.ts';
import type { FileContext } from '../shared/files/contract.ts';
import { CellKind, type Sheet, type SheetRow } from '../shared/files/sheet.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import { SAMPLE_RECORDS } from './dialect.ts';
import { Records } from './records.ts';
import type { RecordSource, SampledSource } from './source.ts';
import type { Dialect } from './splitter.ts';

const DIALECT: Dialect = { delimiter: ',', quote: '"', backslash: false };
const RUN_CHARACTERS = 2 ** 20;
/** A row of totals is recognised only below other rows, so the last run is never shorter than this. */
const LAST_RUN_ROWS = 3;

/** A row, and the line that a spreadsheet would save for it in a CSV file. */
type Line = readonly [SheetRow, text: string];

const csvField = (cell: string): string => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);

function recordsOf(lines: readonly Line[], totalsRow: number | undefined): Records {
  const records = new Records(Buffer.from(lines.map(([, text]) => text).join('\n')), DIALECT);
  const { fields } = records;
  const width = lines[0]?.[0].cells.length ?? 0;
  records.doubles = new Uint8Array(lines.length * width);
  records.uncalculated = new Uint8Array(lines.length * width);
  records.endsWithSums = lines.length > 0 && lines.at(-1)?.[0].number === totalsRow;
  let at = 0;
  for (const [{ number, kinds }] of lines) {
    const first = fields.count;
    const end = fields.split(at, fields.bytes.length);
    records.add(at, end, number, first);
    for (let column = 0; column < width; column++) {
      if (kinds[column] === CellKind.double) records.doubles[first + column] = 1;
      else if (kinds[column] === CellKind.uncalculated) records.uncalculated[first + column] = 1;
    }
    at = end + 1;
  }
  return records;
}

/** A sheet's rows as CSV records, so that one set of rules finds the table and its types in both. */
export async function sheetSource({ file, options, signal }: FileContext, sheet: Sheet): Promise<SampledSource> {
  async function* read(skipLines: number, header: Buffer | undefined, maxRecords: number, maxText = RUN_CHARACTERS) {
    const cells = await sheet.cells();
    const repeated = header?.toString();
    let lines: Line[] = [];
    let [done, characters] = [0, 0];
    for (const row of cells.rows()) {
      done++;
      const text = row.cells.map(csvField).join(DIALECT.delimiter);
      if (row.number <= skipLines || text === repeated) continue;
      lines.push([row, text]);
      characters += text.length;
      if ((lines.length < maxRecords && characters < maxText) || cells.length - done < LAST_RUN_ROWS) continue;
      throwIfAborted(signal);
      yield { records: recordsOf(lines, undefined), position: (file.size * done) / cells.length, last: false };
      [lines, characters] = [[], 0];
    }
    yield { records: recordsOf(lines, cells.totalsRow), position: file.size, last: true };
  }

  // No delimiter hints at the decimal mark of a number that is stored as text.
  const source: RecordSource = { name: sheet.name, unit: 'row', delimiter: '', read };
  const sample = await firstOf(read(options.skipLines ?? 0, undefined, SAMPLE_RECORDS, FILE_LIMITS.recordBytes.max));
  return [source, sample?.records ?? recordsOf([], undefined)];
}
