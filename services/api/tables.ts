import { Counter, Gauge } from 'prom-client';
import { z } from 'zod';
import { type ConnectorContext, tableOf } from '../../libs/connectors/index.ts';
import { type Logger, messageOf, quote, ScorelineError, Throttle, within } from '../../libs/core/index.ts';
import { type Bindings, bindingsSchema, LiveTables } from '../../libs/engine/index.ts';
import { type EnrichContext, type Model, tablesOf } from '../../libs/ml/index.ts';
import type { MetricsRegistry, TableStatus } from '../../libs/monitor/index.ts';
import { readSpec } from '../../libs/spec/index.ts';
import { API_LIMITS } from './limits.ts';

/** A request may still be scored by a version that has just been replaced. */
const IDLE_MS = 10_000;
const WARN_EVERY_MS = 10_000;

export interface ApiBindings extends Pick<ConnectorContext, 'baseDir' | 'brokers' | 'env'> {
  readonly bindings: Bindings;
}

/** Reads the file that `--tables` names. A connection that is not set is reported now, and not by the first request. */
export async function readBindings(path: string, brokers: string): Promise<ApiBindings> {
  const { value, baseDir } = await readSpec(path, z.strictObject({ tables: bindingsSchema }));
  for (const spec of Object.values(value.tables)) tableOf(spec).connector.checkSettings?.(spec, process.env);
  return { bindings: value.tables, baseDir, brokers };
}

function exposeMetrics(metrics: MetricsRegistry | undefined, read: () => readonly TableStatus[]): void {
  const family = (
    name: string,
    help: string,
  ): { name: string; help: string; labelNames: string[]; registers: MetricsRegistry[] } => ({
    name: `scoreline_api_table_${name}`,
    help,
    labelNames: ['table'],
    registers: metrics ? [metrics] : [],
  });
  for (const [field, help] of [
    ['lookups', 'Lookups in a table, for predictions over HTTP.'],
    ['misses', 'Those that found no row, and gave nulls.'],
  ] as const)
    new Counter({
      ...family(`${field}_total`, help),
      collect() {
        this.reset();
        for (const status of read()) this.inc({ table: status.table }, status[field]);
      },
    });
  new Gauge({
    ...family('staleness_seconds', "Time since the API's rows were last known to be the same as their file or topic."),
    collect() {
      this.reset();
      for (const { table, staleSeconds } of read()) if (staleSeconds !== undefined) this.set({ table }, staleSeconds);
    },
  });
}

/** The live tables of every model that the API serves. A request does not wait out an outage: it gets a 503. */
export class ApiTables {
  readonly names: readonly string[];
  readonly #live: LiveTables;
  readonly #logger: Logger;
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  /** For each model that is loaded, the way to let go of its tables. */
  readonly #held = new Map<Model, Promise<() => void>>();

  constructor(
    logger: Logger,
    metrics?: MetricsRegistry,
    given: ApiBindings = { bindings: {}, baseDir: '.', brokers: '' },
  ) {
    const { bindings, ...context } = given;
    const briefly = <T>(table: string, attempt: () => Promise<T>): Promise<T> => this.#briefly(table, attempt());
    const patience = { toOpen: briefly, toFind: briefly };
    this.names = Object.keys(bindings);
    this.#logger = logger;
    this.#live = new LiveTables(bindings, { ...context, logger, patience, idleMs: IDLE_MS });
    exposeMetrics(metrics, () => this.#live.status);
  }

  get context(): EnrichContext {
    return this.#live.context;
  }

  /** Opens a version's tables before it serves. A large one goes on loading after this has thrown TABLE_UNAVAILABLE. */
  async prepare(model: Model): Promise<void> {
    (await this.#live.acquire(model))();
    const unbound = tablesOf(model).filter(({ shape }) => !this.names.includes(shape.name));
    for (const name of this.names.length > 0 ? new Set(unbound.map(({ shape }) => shape.name)) : [])
      this.#logger.warn(
        {},
        `The table ${quote(name)} is not among those bound by --tables, so its saved rows are used`,
      );
  }

  /** Keeps the tables of these models open, and lets go of the others. */
  holdFor(models: readonly Model[]): void {
    for (const [model, release] of this.#held) {
      if (models.includes(model)) continue;
      this.#held.delete(model);
      void release.then((letGo) => letGo());
    }
    for (const model of models) {
      const forget = (): (() => void) => {
        this.#held.delete(model);
        return () => {};
      };
      if (!this.#held.has(model)) this.#held.set(model, this.#live.acquire(model).catch(forget));
    }
  }

  close(): void {
    this.#live.close();
  }

  /** The cause may name a server or a path, which is for the operator's log and not for the caller. */
  async #briefly<T>(table: string, work: Promise<T>): Promise<T> {
    try {
      if (await within(API_LIMITS.tableSeconds.max * 1000, work)) return await work;
      throw new ScorelineError('TABLE_UNAVAILABLE', 'it is still loading, or does not answer');
    } catch (error) {
      if (!(error instanceof ScorelineError)) throw error;
      if (this.#warnings.allows())
        this.#logger.warn({}, `The table ${quote(table)} cannot be read: ${messageOf(error)}`);
      throw new ScorelineError(
        'TABLE_UNAVAILABLE',
        `The table ${quote(table)} cannot be read now. The API's log says why.`,
      );
    }
  }
}
