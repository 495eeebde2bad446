import { z } from 'zod';
import { type TableContext, type TableHealth, tableSchema } from '../../connectors/index.ts';
import { quote, Throttle } from '../../core/index.ts';
import type { Table, TableShape } from '../../frame/index.ts';
import {
  describeLookups,
  type EnrichContext,
  type LookupCount,
  LookupCounts,
  type Model,
  missesNearlyAll,
  requireTables,
  type TableUse,
  tableName,
  tablesOf,
} from '../../ml/index.ts';
import type { TableStatus } from '../../monitor/index.ts';
import { TableView } from './view.ts';

export const bindingsSchema = z
  .record(tableName, tableSchema)
  .describe("Live tables by name, in place of the rows that the model's Lookup stages have saved.");

export type Bindings = z.output<typeof bindingsSchema>;

/** What to do while a table is away or loading: a stream waits, and the API gives up. */
export interface Patience {
  toOpen<T>(table: string, attempt: () => Promise<T>): Promise<T>;
  toFind<T>(table: string, attempt: () => Promise<T>): Promise<T>;
}

export interface LiveTablesOptions extends Omit<TableContext, 'closed'> {
  readonly patience: Patience;
  /** How long a table stays open when no version holds it. A batch in progress may still be scored by one that has gone. */
  readonly idleMs: number;
  /** Lookups are added to these. */
  readonly counts?: LookupCounts;
}

const CHECK_EVERY_MS = 1000;
const WARN_EVERY_MS = 60_000;
/** The share of misses is judged on at least this many lookups at a time. */
const LOOKUPS_TO_JUDGE = 100;

const total = (values: readonly (number | undefined)[], add: (...all: number[]) => number): number | undefined => {
  const known = values.filter((value) => value !== undefined);
  return known.length > 0 ? add(...known) : undefined;
};
const sum = (...values: number[]): number => values.reduce((a, b) => a + b);

/**
 * The tables that a process has bound. Each set of columns that some version reads is held apart, in the types that the version
 * was trained with. So a version that needs other columns is made ready while the old one serves, and a value that does not suit a
 * shadow cannot fail a record of the main model.
 */
export class LiveTables {
  /** For `plan.enrich`. */
  readonly context: EnrichContext;
  readonly #bindings: ReadonlyMap<string, Bindings[string]>;
  readonly #options: LiveTablesOptions;
  readonly #views = new Map<string, TableView>();
  readonly #held = new Set<readonly TableUse[]>();
  readonly #counts: LookupCounts;
  readonly #recent = new LookupCounts();
  /** By table, while nearly all of its recent lookups miss. */
  readonly #missing = new Map<string, string>();
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(bindings: Bindings, options: LiveTablesOptions) {
    this.#bindings = new Map(Object.entries(bindings));
    this.#options = options;
    this.#counts = options.counts ?? new LookupCounts();
    this.context = { tableFor: (shape) => this.#tableFor(shape), onLookup: (count) => this.#count(count) };
  }

  /** Opens the tables that a version reads, and keeps them open until the result is called. Throws if it cannot be served. */
  async acquire(model: Model): Promise<() => void> {
    const uses = tablesOf(model);
    requireTables(model, (name) => this.#bindings.has(name));
    const views = uses.flatMap(({ shape }) => this.#viewOf(shape) ?? []);
    for (const view of views) view.users++;
    this.#held.add(uses);
    const release = (): void => {
      if (this.#held.delete(uses)) for (const view of views) leave(view);
    };
    try {
      for (const view of views) await this.#options.patience.toOpen(view.shape.name, () => view.open());
      return release;
    } catch (error) {
      release();
      throw error;
    }
  }

  /** A warning for each name that is bound, and that no version reads. */
  get unused(): string[] {
    const used = [...new Set(this.#uses.map(({ shape }) => shape.name))];
    const others = used.length > 0 ? `It reads ${used.map(quote).join(', ')}` : 'It has no Lookup';
    return [...this.#bindings.keys()]
      .filter((name) => !used.includes(name))
      .map((name) => `The table ${quote(name)} is bound, but the model does not read it. ${others}`);
  }

  get notices(): string[] {
    const problems = [...this.#views.values()].flatMap((view) =>
      view.health().problems.map((problem) => `The table ${quote(view.shape.name)} ${problem}`),
    );
    return [...new Set(problems), ...this.#missing.values()];
  }

  get status(): TableStatus[] {
    const counts = new Map(this.#counts.all.map((count) => [count.table, count]));
    const names = new Set([...this.#uses.map(({ shape }) => shape.name), ...counts.keys()]);
    return [...names].map((table) => {
      const { lookups = 0, misses = 0 } = counts.get(table) ?? {};
      const source = this.#bindings.get(table)?.type;
      if (source) return { table, source, lookups, misses, ...this.#healthOf(table) };
      const saved = this.#uses.map(({ shape, savedRows }) => (shape.name === table ? savedRows : undefined));
      return { table, source: 'model', lookups, misses, rows: total(saved, Math.max) };
    });
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#timer);
    for (const view of this.#views.values()) view.close();
  }

  get #uses(): TableUse[] {
    return [...this.#held].flat();
  }

  #healthOf(table: string): Pick<TableStatus, 'rows' | 'bytes' | 'staleSeconds' | 'changedAt'> {
    const all = [...this.#views.values()].flatMap((view) => (view.shape.name === table ? view.health() : []));
    const over = (read: (health: TableHealth) => number | undefined, add = Math.max): number | undefined =>
      total(all.map(read), add);
    return {
      rows: over(({ held }) => held?.rows),
      bytes: over(({ held }) => held?.bytes, sum),
      staleSeconds: over(({ currentAt }) => currentAt && Math.max(0, Date.now() - currentAt) / 1000),
      changedAt: over(({ changedAt }) => changedAt),
    };
  }

  #viewOf(shape: TableShape): TableView | undefined {
    const spec = this.#bindings.get(shape.name);
    if (!spec) return undefined;
    const id = JSON.stringify(shape);
    const view = this.#views.get(id) ?? new TableView(shape, spec, this.#options);
    this.#views.set(id, view);
    if (this.#closed) view.close();
    else this.#timer ??= setInterval(() => this.#closeIdle(), CHECK_EVERY_MS).unref();
    return view;
  }

  #tableFor(shape: TableShape): Table | undefined {
    const view = this.#viewOf(shape);
    if (!view) return undefined;
    const find: Table['find'] = (keys) => {
      view.users++;
      return this.#options.patience.toFind(shape.name, () => view.find(keys)).finally(() => leave(view));
    };
    return { shape, find };
  }

  #closeIdle(): void {
    for (const [id, view] of this.#views) {
      if (view.users > 0 || performance.now() - view.usedAt < this.#options.idleMs) continue;
      view.close();
      this.#views.delete(id);
    }
  }

  #count(count: LookupCount): void {
    this.#counts.add(count);
    const recent = this.#recent.add(count);
    if (recent.lookups < LOOKUPS_TO_JUDGE) return;
    this.#recent.reset(count.table);
    if (!missesNearlyAll(recent)) this.#missing.delete(count.table);
    else if (!this.#missing.has(count.table)) {
      this.#missing.set(count.table, describeLookups(recent));
      if (this.#warnings.allows()) this.#options.logger.warn({}, describeLookups(recent));
    }
  }
}

function leave(view: TableView): void {
  view.users--;
  view.usedAt = performance.now();
}
