import type { Address, Endpoint } from './address.ts';

/** A table's name, after its schema's if it has one. */
export type TableName = readonly string[];

/** The comment on a table that the sink created. The sink alters no other table. */
export const OWN_TABLE = 'Created by Scoreline';

export interface TableColumn {
  readonly name: string;
  /** As the database shows it, for messages. */
  readonly type: string;
  /** What decides how a value is checked and written. Only the database can check a value of an `other` type. */
  readonly kind:
    | 'integer'
    | 'decimal'
    | 'float'
    | 'double'
    | 'boolean'
    | 'date'
    | 'timestamp'
    | 'text'
    | 'json'
    | 'array'
    | 'other';
  /** The most characters, of a text or of each item of an array. */
  readonly length?: number;
  /** The digits kept after the point, of a number or of a time's seconds. */
  readonly scale?: number;
  /** The values of a MySQL `ENUM`. */
  readonly labels?: readonly string[];
  /** It is `NOT NULL`, and has no default. */
  readonly required: boolean;
  /** It is still as the sink creates a column of whole numbers. */
  readonly widenable: boolean;
  /** For PostgreSQL: the type without its length, since a cast to `varchar(n)` would truncate in silence. */
  readonly cast?: string;
}

export interface Table {
  readonly columns: readonly TableColumn[];
  /** The column `id` is unique by itself. */
  readonly keyed: boolean;
  readonly own: boolean;
}

/** The types of the columns that the sink creates. */
export type NewType = 'long' | 'double' | 'decimal' | 'boolean' | 'date' | 'timestamp' | 'string' | 'json';

export interface NewColumn {
  readonly name: string;
  readonly type: NewType;
}

/** A column's values as text, by row of the batch. Times are in ISO 8601, and booleans are 0 and 1. */
export interface Cells {
  readonly column: TableColumn;
  readonly texts: readonly (string | null)[];
}

/**
 * What an error of a driver means. `row`: some row of the statement can never be written. `exists`: another scorer made
 * the table or column first. `denied`: a grant is missing. `statement`: no retry can succeed, for another reason.
 */
export type Problem = 'row' | 'exists' | 'login' | 'no database' | 'no TLS' | 'denied' | 'statement' | 'transient';

/**
 * One connection. Each change is one statement that commits by itself: a scorer that froze inside a transaction would
 * hold its locks against the scorer that takes over.
 */
export interface Database {
  connect(): Promise<void>;
  /** Ends the connection without waiting for the server. */
  close(): void;
  /** The most bytes of rows in one statement. */
  readonly maxBytes: number;

  describe(table: TableName): Promise<Table | undefined>;
  create(table: TableName, columns: readonly NewColumn[]): Promise<void>;
  addColumn(table: TableName, column: NewColumn): Promise<void>;
  changeColumn(table: TableName, column: NewColumn): Promise<void>;
  /** Whether the column has a whole number beyond 2^53. */
  hasUnsafeIntegers(table: TableName, column: string): Promise<boolean>;
  /** How many of these ids the table has. */
  count(table: TableName, id: TableColumn, ids: readonly string[]): Promise<number>;
  /** Inserts the rows, and updates those whose id is there. The first of `cells` is the id, and no id is repeated. */
  upsert(table: TableName, cells: readonly Cells[], rows: readonly number[]): Promise<void>;
}

/** What the database can store at all. */
export interface Abilities {
  readonly nonFinite: boolean;
  readonly nulInText: boolean;
  /** Why no column can have this name, if none can. */
  refuseName(name: string): string | undefined;
}

export interface Driver extends Abilities {
  /** The server gives up a statement after `timeoutMs`, so that abandoned statements do not pile up behind a lock. */
  open(address: Address, endpoint: Endpoint, timeoutMs: number): Database;
  problemOf(error: unknown): Problem;
  /** What the server said, for an error that came from the server. It names no user or host. */
  replyOf(error: unknown): string | undefined;
}
