import { enforceLimit, quote } from '../../core/index.ts';
import { CellKind } from '../shared/files/sheet.ts';
import { DOUBTFUL_ZERO, Grid, NO_VALUE, type StoredKind } from './grid.ts';
import { WORKBOOK_LIMITS } from './limits.ts';
import { formattedText, type NumberFormat } from './number-formats.ts';
import { RichText, unescapeControls } from './strings.ts';
import type { SheetEntry, Workbook } from './workbook.ts';
import { type Attributes, isTrue, type XmlVisitor } from './xml.ts';

const ADDRESS = /^\$?([A-Z]+)\$?(\d+)$/i;
/** A sum over a range in one column, or the formula that Excel puts in a table's total row. */
const COLUMN_SUM =
  /^(?:(?:SUM\(|SUBTOTAL\(\d+, ?)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+|SUBTOTAL\(1\d\d,[\w.]*\[[^[\]@]+\])\)$/i;

/** From 1. */
function columnNumber(letters: string): number {
  let column = 0;
  for (let at = 0; at < letters.length; at++) column = column * 26 + (letters.charCodeAt(at) & 31);
  return column;
}

function parseAddress(address: string): [row: number, column: number] {
  const match = ADDRESS.exec(address);
  if (!match) throw new Error(`${quote(address)} is not the address of a cell`);
  return [Number(match[2]), columnNumber(match[1])];
}

/** Puts the cells of a worksheet's XML into a grid. The size that the sheet states for itself is never believed. */
class WorksheetVisitor implements XmlVisitor {
  readonly grid: Grid;
  readonly #workbook: Workbook;
  readonly #place: string;
  readonly #inline: RichText;
  #inData = false;
  #row = 0;
  #column = 0;
  #cell: Attributes = {};
  #value: string | undefined;
  #formula: string | undefined;

  constructor(workbook: Workbook, place: string) {
    this.grid = new Grid(place);
    this.#workbook = workbook;
    this.#place = place;
    this.#inline = new RichText(place);
  }

  open(name: string, attributes: () => Attributes): void {
    if (name === 'sheetData') this.#inData = true;
    else if (name === 'mergeCell') {
      const [first, last = first] = (attributes().ref ?? '').split(':').map(parseAddress);
      this.grid.merge(first[1], first[0], last[0]);
    } else if (!this.#inData) return;
    else if (name === 'c') this.#openCell(attributes());
    else if (name === 'row') this.#moveTo(Number(attributes().r ?? this.#row + 1), 0);
    else this.#inline.open(name);
  }

  close(name: string, text: string): void {
    if (!this.#inData) return;
    if (name === 'v') this.#value = text;
    else if (name === 'c') this.#closeCell();
    else if (name === 'f') this.#formula = text;
    else if (name === 'sheetData') this.#inData = false;
    else this.#inline.close(name, text);
  }

  #moveTo(row: number, column: number): void {
    enforceLimit(WORKBOOK_LIMITS.rows, row, this.#place);
    enforceLimit(WORKBOOK_LIMITS.columns, column, this.#place);
    if (!(Number.isInteger(row) && row >= Math.max(1, this.#row)))
      throw new Error(`its rows are out of order after row ${this.#row}`);
    this.#row = row;
    this.#column = column;
  }

  #openCell(cell: Attributes): void {
    // A cell with no address follows the one before it.
    if (cell.r === undefined) this.#moveTo(this.#row, this.#column + 1);
    else this.#moveTo(...parseAddress(cell.r));
    this.#cell = cell;
    this.#value = undefined;
    this.#formula = undefined;
  }

  #closeCell(): void {
    const type = this.#cell.t ?? 'n';
    const inline = this.#inline.take();
    const value = this.#value ?? (type === 'inlineStr' ? inline : undefined);
    const formula = this.#formula;
    const sum = formula ? COLUMN_SUM.exec(formula) : null;
    if (sum && (!sum[1] || columnNumber(sum[1]) === this.#column)) this.grid.totalsRow = this.#row;

    if (formula === undefined) this.#addValue(type, value);
    // Only a formula that gives text can have an empty result.
    else if (value === undefined || (value === '' && type !== 'str')) this.#add(NO_VALUE, CellKind.uncalculated);
    else if (value === '0' && type === 'n' && this.#workbook.recalculates) this.#add(value, DOUBTFUL_ZERO);
    else {
      this.grid.calculated.add(this.#column);
      this.#addValue(type, value);
    }
  }

  #addValue(type: string, value: string | undefined): void {
    if (!value?.trim()) return;
    if (type === 'n') this.#addNumber(value);
    else this.#add(this.#textOf(type, value), CellKind.text);
  }

  #textOf(type: string, value: string): string {
    if (type === 'b') return String(isTrue(value));
    if (type === 'e') return NO_VALUE;
    if (type === 'str') return unescapeControls(value);
    if (type === 'd') return this.#format === 'date' ? value.replace(/T00:00:00(?:\.0+)?Z?$/, '') : value;
    if (type !== 's') return value;
    const text = this.#workbook.strings(Number(value));
    if (text === undefined) throw new Error(`row ${this.#row} refers to text that the workbook does not have`);
    return text;
  }

  get #format(): NumberFormat {
    return this.#workbook.formats[Number(this.#cell.s ?? 0)] ?? 'number';
  }

  #addNumber(value: string): void {
    const number = Number(value);
    // Some writers put NaN here, or an integer with more digits than a double holds.
    const isVerbatim = !Number.isFinite(number) || /^-?\d{16,18}$/.test(value);
    const text = isVerbatim ? value : formattedText(number, this.#format, this.#workbook.dateSystem);
    this.#add(text ?? String(number), text || Number.isSafeInteger(number) ? CellKind.text : CellKind.double);
  }

  #add(text: string, kind: StoredKind): void {
    if (text.trim() !== '') this.grid.add(this.#row, this.#column, text, kind);
  }
}

export async function readWorksheet(workbook: Workbook, { part }: SheetEntry, place: string): Promise<Grid> {
  const visitor = new WorksheetVisitor(workbook, place);
  await workbook.archive.visit(part, visitor);
  return visitor.grid;
}
