/*
 * Some columns cannot be computed from a row alone: a window needs the records before it, a lookup needs a table, and
 * inference needs a runtime. Each is computed once, by a pass over the whole batch, and added to the data under a hidden name.
 * From there on it is a column like any other, so splits, folds and canaries can take any rows, and every transform stays free
 * of memory and of I/O.
 */
import type { Frame, NamedColumn, Table, TableShape, Verdicts } from '../frame/index.ts';
import type { HistoryShare, WindowFeatures } from '../sql/index.ts';
import type { InferencePass, Sessions } from './inference.ts';

const HIDDEN = '\0enriched:';

/** The name under which a pass supplies a stage's output. No column of a user's data can have it. */
export function hiddenName(output: string): string {
  return HIDDEN + output;
}

export function isHidden(name: string): boolean {
  return name.startsWith(HIDDEN);
}

/** The output that a hidden column is for. */
export function shownName(hidden: string): string {
  return hidden.slice(HIDDEN.length);
}

/** A table that a model reads. */
export interface TableUse {
  readonly shape: TableShape;
  /** How many rows the model has kept. Absent if there were too many, and the table must then be bound. */
  readonly savedRows?: number;
}

export interface LookupCount {
  readonly table: string;
  readonly lookups: number;
  /** Those that found no row, or had a null key. */
  readonly misses: number;
  /** One of their keys, as it appears in a message. */
  readonly missedKey?: string;
}

/** What passes draw on. With none of it, lookups use the tables saved in the model, and windows refuse to run. */
export interface EnrichContext {
  /** The histories that the rows are added to. */
  readonly history?: readonly HistoryShare[];
  /** The rows are a whole data set, which windows take in the order of ORDER BY and not as they come. */
  readonly sort?: boolean;
  /** The table that is bound in place of the saved rows, if any is. It has the shape's columns, in the shape's types. */
  tableFor?(shape: TableShape): Table | undefined;
  /** Called by each lookup, for its live rows. */
  onLookup?(count: LookupCount): void;
  /** The rows are read again only to rebuild a history. Nothing is counted, and the last windows give no values. */
  readonly replaying?: boolean;
  /** Runs the inference passes. Without it, enriching stops before the first, as it must for rows that are only history. */
  readonly sessions?: Sessions;
  /** The rows only check the model. A table that it has not saved is empty, and with no `sessions` inference gives placeholders. */
  readonly dryRun?: boolean;
}

/** The part of a stage that computes some columns for its own passes. */
export interface Preparation {
  /** Columns of the stage's input, and hidden columns of its earlier passes. */
  readonly from: readonly string[];
  /** The columns that it computes. The others are the input's, as they are. */
  readonly computed: readonly string[];
  /** Equal for preparations that compute the same. */
  readonly signature: string;
  run(frame: Frame, verdicts: Verdicts): Frame;
}

export interface WindowPass {
  readonly kind: 'windows';
  /** The hidden columns that it adds, and the columns that `features` reads. */
  readonly supplies: readonly string[];
  readonly columns: readonly string[];
  readonly features: WindowFeatures;
  prepare(columns: readonly string[]): Preparation;
}

export interface LookupPass {
  readonly kind: 'lookup';
  readonly supplies: readonly string[];
  /** Columns of the stage's input. */
  readonly from: readonly string[];
  readonly table: TableUse;
  /** Gives the hidden columns. It waits only for a table in `context` that is on another server. */
  run(frame: Frame, verdicts: Verdicts, context: EnrichContext): NamedColumn[] | Promise<NamedColumn[]>;
}

export type Pass = WindowPass | LookupPass | InferencePass;
