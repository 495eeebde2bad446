import { enforceLimit } from '../../core/index.ts';
import { CellKind, type SheetCells, type SheetRow } from '../shared/files/sheet.ts';
import { ByteWriter } from '../shared/records/byte-writer.ts';
import { WORKBOOK_LIMITS } from './limits.ts';

/** A cell's column, kind and length come before its text. */
const HEAD_BYTES = 7;

/** Means no value in a column of any type. */
export const NO_VALUE = '#N/A';

/** XlsxWriter saves 0 as the result of every formula. Such a 0 is believed only if its column has other results. */
export const DOUBTFUL_ZERO = 255;

export type StoredKind = CellKind | typeof DOUBTFUL_ZERO;

/** The first column of a merged range that spans several rows. */
interface Merge {
  readonly column: number;
  readonly lastRow: number;
}

/**
 * The cells of a sheet that hold a value, packed outside the JavaScript heap. The whole sheet is held because what is
 * merged, and which columns are empty, shows only at its end.
 */
export class Grid implements SheetCells {
  totalsRow: number | undefined;
  /** The columns in which a formula has a result other than 0. */
  readonly calculated = new Set<number>();
  readonly #place: string;
  readonly #out = new ByteWriter(1024);
  /** Each row's number, and where its cells start. */
  readonly #numbers: number[] = [];
  readonly #starts: number[] = [];
  readonly #columns = new Set<number>();
  /** By first row. */
  readonly #merges = new Map<number, Merge[]>();
  #mergeCount = 0;

  constructor(place: string) {
    this.#place = place;
  }

  get length(): number {
    return this.#numbers.length;
  }

  /** Cells are added row by row. */
  add(row: number, column: number, text: string, kind: StoredKind): void {
    const out = this.#out;
    if (row !== this.#numbers.at(-1)) {
      this.#numbers.push(row);
      this.#starts.push(out.at);
    }
    this.#columns.add(column);
    const head = out.at;
    out.reserve(HEAD_BYTES);
    out.at += HEAD_BYTES;
    out.text(text);
    out.view.setUint16(head, column);
    out.view.setUint8(head + 2, kind);
    out.view.setUint32(head + 3, out.at - head - HEAD_BYTES);
    enforceLimit(WORKBOOK_LIMITS.cells, this.length * this.#columns.size, this.#place);
    enforceLimit(WORKBOOK_LIMITS.textBytes, out.at, this.#place);
  }

  /** The value of a merged range holds for each of its rows, but stays in its first column. */
  merge(column: number, firstRow: number, lastRow: number): void {
    enforceLimit(WORKBOOK_LIMITS.merges, ++this.#mergeCount, this.#place);
    if (lastRow <= firstRow) return;
    const merges = this.#merges.get(firstRow) ?? [];
    this.#merges.set(firstRow, merges);
    merges.push({ column, lastRow });
  }

  *rows(): Generator<SheetRow> {
    const { bytes, view } = this.#out;
    const positions = new Map([...this.#columns].sort((a, b) => a - b).map((column, position) => [column, position]));
    const merged = new Map<number, { lastRow: number; text: string; kind: number }>();
    let total = 0;
    for (const [index, number] of this.#numbers.entries()) {
      const cells: string[] = new Array(positions.size).fill('');
      const kinds = new Uint8Array(positions.size);
      const end = this.#starts[index + 1] ?? this.#out.at;
      for (let at = this.#starts[index]; at < end; ) {
        const column = view.getUint16(at);
        const position = positions.get(column) ?? 0;
        const start = at + HEAD_BYTES;
        kinds[position] = view.getUint8(at + 2);
        at = start + view.getUint32(at + 3);
        cells[position] = bytes.toString('utf8', start, at);
        if (kinds[position] !== DOUBTFUL_ZERO) continue;
        if (this.calculated.has(column)) kinds[position] = CellKind.text;
        else [cells[position], kinds[position]] = [NO_VALUE, CellKind.uncalculated];
      }
      for (const [position, { lastRow, text, kind }] of merged) {
        if (lastRow < number) merged.delete(position);
        else [cells[position], kinds[position]] = [text, kind];
      }
      for (const { column, lastRow } of this.#merges.get(number) ?? []) {
        const position = positions.get(column);
        if (position !== undefined) merged.set(position, { lastRow, text: cells[position], kind: kinds[position] });
      }
      // Checked again here, since merged ranges repeat their text.
      const characters = cells.reduce((sum, cell) => sum + cell.length, 0);
      total += characters;
      enforceLimit(WORKBOOK_LIMITS.rowCharacters, characters, this.#place);
      enforceLimit(WORKBOOK_LIMITS.textBytes, total, this.#place);
      yield { number, cells, kinds };
    }
  }
}
