import { quote, ScorelineError, suggest } from '../core/index.ts';
import { type Column, type ColumnType, lengthOf, type ScalarType } from './column.ts';
import type { Conventions } from './conventions.ts';
import { RowSelection, rowRange } from './take.ts';

export type NamedColumn = readonly [name: string, column: Column];

export interface Field {
  readonly name: string;
  readonly type: ColumnType;
}

/** A column that a reader is asked for. */
export interface FieldRequest {
  readonly name: string;
  /** Values are converted to this without loss, or their row fails. Without it, they keep the type that they have. */
  readonly type?: ScalarType;
  /** The column is a model input: a file must have it, and a record must have at least one such field. */
  readonly input?: boolean;
  /** How the model's training data wrote the values. */
  readonly conventions?: Conventions;
  /** The record will be decoded in full later. If this is the only field, a decoder may stop checking it after the field. */
  readonly peek?: boolean;
}

/** Column names match without regard to case, as in Spark. This is the form in which they are compared. */
export function nameKey(name: string): string {
  return name.toLowerCase();
}

/** An immutable batch of rows, held as columns. */
export class Frame {
  readonly length: number;
  readonly #columns = new Map<string, NamedColumn>();

  /** Of two columns with one name, the later replaces the earlier, in its place. */
  constructor(length: number, columns: Iterable<NamedColumn> = []) {
    this.length = length;
    for (const entry of columns) {
      const rows = lengthOf(entry[1]);
      if (rows !== length) throw new RangeError(`Column ${quote(entry[0])} has ${rows} rows, not ${length}`);
      this.#columns.set(nameKey(entry[0]), entry);
    }
  }

  get columns(): NamedColumn[] {
    return [...this.#columns.values()];
  }

  get names(): string[] {
    return this.columns.map(([name]) => name);
  }

  get schema(): Field[] {
    return this.columns.map(([name, { type }]) => ({ name, type }));
  }

  find(name: string): Column | undefined {
    return this.#columns.get(nameKey(name))?.[1];
  }

  column(name: string): Column {
    const column = this.find(name);
    if (column) return column;
    throw new ScorelineError('MISSING_COLUMN', `There is no column ${quote(name)}. ${suggest(name, this.names)}`);
  }

  with(columns: Iterable<NamedColumn>): Frame {
    return new Frame(this.length, [...this.#columns.values(), ...columns]);
  }

  without(names: readonly string[]): Frame {
    const dropped = new Set(names.map(nameKey));
    return new Frame(
      this.length,
      this.columns.filter(([name]) => !dropped.has(nameKey(name))),
    );
  }

  /** The named columns, in the order and spelling given. */
  select(names: readonly string[]): Frame {
    return new Frame(
      this.length,
      names.map((name) => [name, this.column(name)]),
    );
  }

  take(rows: Int32Array): Frame {
    const selection = new RowSelection(rows);
    return new Frame(
      rows.length,
      this.columns.map(([name, column]) => [name, selection.column(column)]),
    );
  }

  slice(start: number, end: number): Frame {
    return this.take(rowRange(start, Math.min(end, this.length)));
  }
}
