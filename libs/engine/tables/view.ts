import {
  type LiveTable,
  type TableContext,
  type TableHealth,
  type TableSpec,
  tableOf,
} from '../../connectors/index.ts';
import { counted, messageOf, quote } from '../../core/index.ts';
import type { FoundRows, TableShape } from '../../frame/index.ts';
import { ifRetriable } from '../retry.ts';

/** A table that cannot be opened may be large, and is not read again for each request that needs it. */
const REFUSED_FOR_MS = 2000;
/** Enough rows to tell a column that is never there from one that is often null. */
const ROWS_TO_JUDGE = 100;

/** A live table in one shape. It is opened when it is first needed, and again after it has failed. */
export class TableView {
  readonly shape: TableShape;
  /** The versions that keep it open, and the calls that are under way. */
  users = 0;
  usedAt = performance.now();
  readonly #spec: TableSpec;
  readonly #context: Omit<TableContext, 'closed'>;
  #closing = new AbortController();
  #opening: Promise<LiveTable> | undefined;
  #table: LiveTable | undefined;
  #reopenAt = Number.POSITIVE_INFINITY;
  #outage: string | undefined;
  #rowsFound = 0;
  /** The indexes of the columns that have been null in every row found. */
  #neverFilled: number[];

  constructor(shape: TableShape, spec: TableSpec, context: Omit<TableContext, 'closed'>) {
    this.shape = shape;
    this.#spec = spec;
    this.#context = context;
    this.#neverFilled = [...shape.columns.keys()];
  }

  open(): Promise<LiveTable> {
    if (performance.now() >= this.#reopenAt) this.#opening = undefined;
    this.#opening ??= this.#open();
    return this.#opening;
  }

  async find(keys: readonly (string | null)[]): Promise<FoundRows> {
    const table = await this.open();
    try {
      const found = await table.find(keys);
      this.#outage = undefined;
      if (this.#neverFilled.length > 0) this.#noteFilled(found);
      return found;
    } catch (error) {
      if (ifRetriable(error)) this.#outage = messageOf(error);
      else if (table === this.#table) this.#discard(0);
      throw error;
    }
  }

  health(): TableHealth {
    const health = this.#table?.health();
    const problems = [...(health?.problems ?? [])];
    if (this.#outage !== undefined && !problems.some((own) => this.#outage?.includes(own)))
      problems.push(`cannot be read: ${this.#outage}`);
    for (const index of this.#rowsFound >= ROWS_TO_JUDGE ? this.#neverFilled : [])
      problems.push(
        `has had no ${quote(this.shape.columns[index].name)} in ${counted(ROWS_TO_JUDGE, 'row')} or more. Check that field's name`,
      );
    return { ...health, problems };
  }

  close(): void {
    this.#closing.abort();
  }

  async #open(): Promise<LiveTable> {
    this.#reopenAt = Number.POSITIVE_INFINITY;
    const closed = this.#closing.signal;
    try {
      closed.throwIfAborted();
      this.#table = await tableOf(this.#spec).connector.open(this.#spec, this.shape, { ...this.#context, closed });
      this.#outage = undefined;
      return this.#table;
    } catch (error) {
      this.#outage = messageOf(error);
      this.#discard(ifRetriable(error) ? 0 : REFUSED_FOR_MS);
      throw error;
    }
  }

  #discard(forMs: number): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    this.#closing = new AbortController();
    this.#table = undefined;
    this.#reopenAt = performance.now() + forMs;
  }

  /** A hash or a JSON record cannot tell a null from a misspelt field, so one that is never filled is pointed out. */
  #noteFilled(found: FoundRows): void {
    const rows = [...new Set(found)].filter((row) => Array.isArray(row));
    this.#rowsFound += rows.length;
    this.#neverFilled = this.#neverFilled.filter((index) => rows.every((row) => row[index] === null));
  }
}
