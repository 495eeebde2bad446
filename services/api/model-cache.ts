import { Counter } from 'prom-client';
import { hasCode, type Logger, pause, ScorelineError } from '../../libs/core/index.ts';
import type { ScoringPlan } from '../../libs/ml/index.ts';
import { type LoadedModel, loadModel } from '../../libs/models/index.ts';
import type { MetricsRegistry } from '../../libs/monitor/index.ts';
import {
  formatModelRef,
  type ModelRef,
  type Registry,
  RewindDetector,
  type VersionInfo,
} from '../../libs/registry/index.ts';
import { API_LIMITS } from './limits.ts';

/** How long an answer from the registry is relied on before it is checked, beside the requests. */
const FRESH_MS = 500;
/** After so long with no request, the next one waits for the check: the alias may have moved long ago. */
const IDLE_MS = 1000;
/** …but not for longer than this, in case the registry does not answer. */
const PATIENCE_MS = 250;

export interface CachedModel extends LoadedModel {
  readonly plan: ScoringPlan;
}

interface Entry {
  readonly ref: ModelRef;
  served?: CachedModel;
  /** The checksum of a version that would not load, so that it is not tried again for every request. */
  refused?: string;
  checking?: Promise<CachedModel>;
  checkedAt: number;
  usedAt: number;
}

/**
 * The models that HTTP predictions use. The registry is off the scoring path: a loaded model serves on while the registry
 * is away, and while the version that its alias has moved to is loading, or fails to.
 */
export class ModelCache {
  readonly #registry: Registry;
  readonly #logger: Logger;
  readonly #entries = new Map<string, Entry>();
  readonly #rewinds: RewindDetector;

  constructor(registry: Registry, logger: Logger, metrics?: MetricsRegistry) {
    this.#registry = registry;
    this.#logger = logger;
    const rewinds = new Counter({
      name: 'scoreline_api_registry_rewinds_total',
      help: 'Times that the API saw the registry go backwards, or give a version number to a second model.',
      registers: metrics ? [metrics] : [],
    });
    this.#rewinds = new RewindDetector(({ model, message }) => {
      rewinds.inc();
      logger.warn({ model }, message);
      // An entry that nobody has asked for lately may hold what was lost.
      void this.refresh(model);
    });
  }

  /** It gives no promise when it need not wait, which is nearly always. */
  get(ref: ModelRef): CachedModel | Promise<CachedModel> {
    const entry = this.#entry(ref);
    const now = performance.now();
    const idle = now - entry.usedAt > IDLE_MS;
    entry.usedAt = now;
    const { served } = entry;
    if (!served) return this.#check(entry);
    if (now - entry.checkedAt < FRESH_MS) return served;
    const checking = this.#check(entry);
    if (!idle) return served;
    return Promise.race([checking, pause(PATIENCE_MS).then(() => entry.served ?? checking)]);
  }

  /** After a change made through this API, so that the caller's next prediction reflects it. */
  async refresh(name: string): Promise<void> {
    const entries = [...this.#entries.values()].filter(({ ref }) => ref.name === name);
    // A check that is under way may have read the registry before the change.
    await Promise.allSettled(entries.map(({ checking }) => checking));
    await Promise.allSettled(entries.map((entry) => this.#check(entry)));
  }

  #entry(ref: ModelRef): Entry {
    const key = formatModelRef(ref);
    const known = this.#entries.get(key);
    if (known) return known;
    const entry = { ref, checkedAt: 0, usedAt: 0 };
    this.#entries.set(key, entry);
    return entry;
  }

  #check(entry: Entry): Promise<CachedModel> {
    if (entry.checking) return entry.checking;
    const checking = this.#update(entry).finally(() => {
      entry.checking = undefined;
      entry.checkedAt = performance.now();
    });
    // When no request waits for it, the next one meets the failure.
    checking.catch(() => {});
    entry.checking = checking;
    return checking;
  }

  async #update(entry: Entry): Promise<CachedModel> {
    let checksum: string | undefined;
    try {
      const found = await this.#registry.resolve(entry.ref, { rewinds: this.#rewinds });
      const { name, version } = found;
      checksum = found.checksum;
      this.#dropReplaced(found);
      if (entry.served && checksum === entry.refused) return entry.served;
      const isIt = (served?: CachedModel) =>
        served?.name === name && served.version === version && served.checksum === checksum;
      entry.served = this.#loaded().find(isIt) ?? (await this.#load({ name, version }));
      this.#evict();
      return entry.served;
    } catch (error) {
      const away = error instanceof ScorelineError && error.retriable;
      // A version that was asked for by its alias is at hand for a request by its number too.
      if (away)
        entry.served ??= this.#loaded().find(
          ({ name, version }) => name === entry.ref.name && version === entry.ref.version,
        );
      if (!entry.served || hasCode(error, 'MODEL_NOT_FOUND')) {
        entry.served = undefined;
        this.#entries.delete(formatModelRef(entry.ref));
        throw error;
      }
      if (!away && checksum !== undefined) {
        entry.refused = checksum;
        const fields = { model: formatModelRef(entry.ref), serving: entry.served.version, error };
        this.#logger.error(fields, 'A version failed to load, so the previous one serves on');
      }
      return entry.served;
    }
  }

  /** A model whose number has gone to another must not answer under it, even while the other loads or fails to. */
  #dropReplaced({ name, version, checksum }: VersionInfo): void {
    for (const entry of this.#entries.values()) {
      const { served } = entry;
      if (served?.name === name && served.version === version && served.checksum !== checksum) entry.served = undefined;
    }
  }

  #loaded(): CachedModel[] {
    return [...this.#entries.values()].flatMap(({ served }) => served ?? []);
  }

  async #load(ref: ModelRef): Promise<CachedModel> {
    const loaded = await loadModel(this.#registry, ref);
    return { ...loaded, plan: loaded.model.plan() };
  }

  #evict(): void {
    if (this.#entries.size <= API_LIMITS.loadedModels.max) return;
    const byUse = [...this.#entries].filter(([, { served }]) => served).sort(([, a], [, b]) => b.usedAt - a.usedAt);
    for (const [key] of byUse.slice(API_LIMITS.loadedModels.max)) this.#entries.delete(key);
  }
}
