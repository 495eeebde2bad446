import { RawJson, type ScalarColumn, toJson } from '../../frame/index.ts';
import { order } from '../functions/comparison.ts';
import { typeOfJson, unquote } from '../json.ts';
import { readerOf, type Series, SeriesBuilder } from '../series.ts';
import { dateToText, timestampToText } from '../time/text.ts';
import { isTime, storageOf } from '../types.ts';

/** A time, as milliseconds. */
class TimeCell {
  readonly type: 'date' | 'timestamp';
  readonly time: number;

  constructor(type: 'date' | 'timestamp', time: number) {
    this.type = type;
    this.time = time;
  }
}

/** A value that carries its own type, since the type of its column may be another in the next batch. */
export type Cell = null | boolean | number | bigint | string | TimeCell | RawJson;

function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function cellOfJson(json: string): Cell {
  const type = typeOfJson(json);
  if (type === 'string') return unquote(json);
  if (type === 'long') return narrow(BigInt(json));
  return type === 'json' ? new RawJson(json) : JSON.parse(json);
}

export function cellReader(series: Series): (row: number) => Cell {
  const { type } = series;
  const read = readerOf(series);
  if (type !== 'json' && type !== 'boolean' && !isTime(type)) return read;
  return (row) => {
    const value = read(row);
    if (value === null) return null;
    if (type === 'json') return cellOfJson(value as string);
    return type === 'boolean' ? value !== 0 : new TimeCell(type, value as number);
  };
}

/** A cell as text that a JSON document can hold. Equal cells have equal texts, so it also serves as a key. */
export function cellToText(cell: Cell): string {
  if (typeof cell === 'string') return `s${cell}`;
  if (typeof cell === 'number') return `n${cell}`;
  if (typeof cell === 'bigint') return `l${cell}`;
  if (cell instanceof TimeCell) return `${cell.type[0]}${cell.time}`;
  return cell === null ? '' : `j${toJson(cell)}`;
}

function cellFromText(text: string): Cell {
  const [tag, rest] = [text[0], text.slice(1)];
  if (tag === 's') return rest;
  if (tag === 'n') return Number(rest);
  if (tag === 'l') return BigInt(rest);
  if (tag === 'd' || tag === 't') return new TimeCell(tag === 'd' ? 'date' : 'timestamp', Number(rest));
  return tag === 'j' ? cellOfJson(rest) : null;
}

function scalarOf(cell: NonNullable<Cell>): number | bigint | string {
  if (cell instanceof TimeCell) return cell.time;
  if (cell instanceof RawJson) return cell.text;
  return typeof cell === 'boolean' ? Number(cell) : cell;
}

export function orderCells(a: NonNullable<Cell>, b: NonNullable<Cell>): number {
  return order(scalarOf(a), scalarOf(b));
}

type CellType = ScalarColumn['type'];

function typeOfCell(cell: NonNullable<Cell>, numbers: 'long' | 'double'): CellType {
  if (typeof cell === 'number') return Number.isSafeInteger(cell) ? numbers : 'double';
  if (typeof cell === 'bigint') return 'long';
  if (typeof cell === 'object') return cell instanceof TimeCell ? cell.type : 'json';
  return typeof cell === 'string' ? 'string' : 'boolean';
}

function jsonOf(cell: NonNullable<Cell>): string {
  return toJson(cell instanceof TimeCell ? (cell.type === 'date' ? dateToText : timestampToText)(cell.time) : cell);
}

/** The narrowest column that holds every cell. `sourceType`, the type of their source, decides where the cells do not. */
function columnOfCells(cells: readonly Cell[], sourceType: CellType): ScalarColumn {
  const types = new Set<CellType>();
  for (const cell of cells) if (cell !== null) types.add(typeOfCell(cell, sourceType === 'double' ? 'double' : 'long'));
  if (types.has('double') && !cells.some((cell) => typeof cell === 'bigint')) types.delete('long');
  const [type = sourceType] = types.size > 1 ? (['json'] as const) : types;
  const builder = new SeriesBuilder(type, cells.length);
  for (const [row, cell] of cells.entries())
    if (cell !== null) builder.set(row, type === 'json' ? jsonOf(cell) : scalarOf(cell));
  return builder.build(false).column;
}

/** The characters that a cell holds. */
function lengthOfCell(cell: Cell | undefined): number {
  if (cell instanceof RawJson) return cell.text.length;
  return typeof cell === 'string' ? cell.length : 0;
}

/** In V8 a substring keeps the whole of its source alive, so text that outlives its batch is copied. */
function copyOf(cell: Cell): Cell {
  if (cell instanceof RawJson) return new RawJson(structuredClone(cell.text));
  return typeof cell === 'string' ? structuredClone(cell) : cell;
}

/** A growing list of cells, one for each group, that remembers the type of the series that they come from. */
export class CellList {
  readonly cells: Cell[];
  /** The length of the text in the cells that were restored, or given to `set`. */
  characters: number;
  #sourceType: CellType;

  constructor(saved?: SavedCells) {
    this.cells = saved?.cells.map(cellFromText) ?? [];
    this.#sourceType = saved?.type ?? 'string';
    this.characters = this.cells.reduce((sum: number, cell) => sum + lengthOfCell(cell), 0);
  }

  set(group: number, cell: Cell): void {
    this.characters += lengthOfCell(cell) - lengthOfCell(this.cells[group]);
    this.cells[group] = copyOf(cell);
  }

  noteType({ type }: Pick<Series, 'type'>): void {
    if (type !== 'null') this.#sourceType = storageOf(type);
  }

  column(groups: readonly number[]): ScalarColumn {
    return columnOfCells(
      groups.map((group) => this.cells[group] ?? null),
      this.#sourceType,
    );
  }

  save(): SavedCells {
    return { type: this.#sourceType, cells: Array.from(this.cells, (cell) => cellToText(cell ?? null)) };
  }
}

export interface SavedCells {
  readonly type: CellType;
  readonly cells: readonly string[];
}
