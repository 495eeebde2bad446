import { getHeapStatistics } from 'node:v8';
import { describeLimit, type Failure, quote, ScorelineError } from '../core/index.ts';
import { NumberBuilder, TextBuilder } from './builders.ts';
import { isText, type NumberColumn, type ScalarColumn, type ScalarType, textAt } from './column.ts';
import { keyParts } from './keys.ts';
import { FRAME_LIMITS } from './limits.ts';
import { CHARACTER_BYTES } from './size.ts';

export interface TableColumn {
  readonly name: string;
  readonly type: ScalarType;
}

/** The part of a table that one lookup reads. */
export interface TableShape {
  readonly name: string;
  readonly key: readonly TableColumn[];
  readonly columns: readonly TableColumn[];
  /** The column that says from when each row holds, in a table with history. */
  readonly asOf?: TableColumn;
}

/** A value as its column holds it. Only a long beyond 2^53 is a bigint. */
export type Cell = number | bigint | string | null;

/** A cell for each of the table's columns, or else why they cannot be read. */
export type TableRow = Cell[] | Failure;

/** The row of each key that was asked for, or undefined where there is none. */
export type FoundRows = (TableRow | undefined)[];

/** Rows by key. Keys are as `tableKeys` spells them. */
export interface Table {
  readonly shape: TableShape;
  /** Only a table on another server, or one that is still loading, gives a promise. */
  find(keys: readonly (string | null)[]): FoundRows | Promise<FoundRows>;
  /** For a table that has kept its history: each key's last row at or before the time. */
  findAsOf?(keys: readonly (string | null)[], times: Float64Array): FoundRows;
}

export function cellAt(column: ScalarColumn, row: number): Cell {
  if (isText(column)) return textAt(column, row);
  column satisfies NumberColumn;
  return column.nulls?.[row] ? null : (column.exact?.get(row) ?? column.values[row]);
}

/** One column of some rows. It is null where a row is absent or cannot be read. */
export function columnOfRows(rows: Readonly<FoundRows>, index: number, type: ScalarType): ScalarColumn {
  const cellOf = (row: TableRow | undefined): Cell => (Array.isArray(row) ? row[index] : null);
  if (type === 'string') {
    const texts = new TextBuilder(rows.length);
    for (let row = 0; row < rows.length; row++) {
      const cell = cellOf(rows[row]);
      if (cell !== null) texts.set(row, String(cell));
    }
    return texts.build();
  }
  const numbers = new NumberBuilder(rows.length);
  for (let row = 0; row < rows.length; row++) {
    const cell = cellOf(rows[row]);
    if (typeof cell === 'number') numbers.set(row, cell);
    else if (typeof cell === 'bigint') numbers.setLong(row, cell);
  }
  return numbers.build(type);
}

/** A key as it appears in a message. */
export function showKey(key: string, shape: Pick<TableShape, 'key'>): string {
  const parts = keyParts(key, shape.key.length).map(quote);
  return parts.length === 1 ? parts[0] : `(${parts.join(', ')})`;
}

/** What V8 spends on an entry of a Map with its key and its array, and on a value in that array. */
const [ROW_BYTES, CELL_BYTES] = [120, 24];

/** An estimate of the memory that a row takes. */
export function bytesOfRow(key: string, row: TableRow): number {
  const cells = Array.isArray(row) ? row : [row.message];
  let characters = key.length;
  for (const cell of cells) if (typeof cell === 'string') characters += cell.length;
  return ROW_BYTES + CELL_BYTES * cells.length + CHARACTER_BYTES * characters;
}

/** A full heap ends the process with no chance to explain. A table that is read again is held twice meanwhile. */
const HEAP_SHARE = getHeapStatistics().heap_size_limit / 3;

export function enforceTableSize({ name }: TableShape, bytes: number): void {
  if (bytes <= Math.min(FRAME_LIMITS.tableBytes.max, HEAP_SHARE)) return;
  const limit = `${describeLimit(FRAME_LIMITS.tableBytes)}, which here is ${Math.round(HEAP_SHARE / 2 ** 20)} MB`;
  const advice = 'Look up fewer columns, give the process a larger heap, or serve the table from Redis';
  throw new ScorelineError('LIMIT_EXCEEDED', `The table ${quote(name)} is over the limit of ${limit}. ${advice}`);
}

/** A table in memory, with one row for each key. */
export class KeyedRows implements Table {
  readonly shape: TableShape;
  readonly #rows = new Map<string, TableRow>();
  #bytes = 0;

  constructor(shape: TableShape) {
    this.shape = shape;
  }

  get size(): number {
    return this.#rows.size;
  }

  get bytes(): number {
    return this.#bytes;
  }

  entries(): IterableIterator<[key: string, row: TableRow]> {
    return this.#rows.entries();
  }

  /** Throws LIMIT_EXCEEDED, and changes nothing, if the table would be too large. */
  set(key: string, row: TableRow): void {
    const bytes = this.#bytes - this.#bytesOf(key) + bytesOfRow(key, row);
    enforceTableSize(this.shape, bytes);
    this.#rows.set(key, row);
    this.#bytes = bytes;
  }

  delete(key: string): void {
    this.#bytes -= this.#bytesOf(key);
    this.#rows.delete(key);
  }

  find(keys: readonly (string | null)[]): FoundRows {
    return keys.map((key) => (key === null ? undefined : this.#rows.get(key)));
  }

  #bytesOf(key: string): number {
    const row = this.#rows.get(key);
    return row ? bytesOfRow(key, row) : 0;
  }
}

/** A table as a file gave it. */
export interface LoadedTable extends Table {
  /** Each key's last row. */
  readonly latest: KeyedRows;
}
