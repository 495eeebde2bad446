import { Counter } from 'prom-client';
import { hasCode, type Logger, pause, ScorelineError } from '../../libs/core/index.ts';
import type { EnrichContext, Sessions } from '../../libs/ml/index.ts';
import {
  isSameVersion,
  type LoadedModel,
  loadModel,
  ModelFollower,
  RecordScorer,
  type VersionId,
} from '../../libs/models/index.ts';
import type { MetricsRegistry } from '../../libs/monitor/index.ts';
import { formatModelRef, type ModelRef, type Registry, RewindDetector } from '../../libs/registry/index.ts';
import { newSessions } from '../../libs/runtimes/index.ts';
import { API_LIMITS } from './limits.ts';
import type { ApiTables } from './tables.ts';

/** How long an answer from the registry is relied on before it is checked, beside the requests. */
const FRESH_MS = 500;
/** After so long with no request, the next one waits for the check: the alias may have moved long ago. */
const IDLE_MS = 1000;
/** …but not for longer than this, in case the registry does not answer. */
const MAX_WAIT_MS = 250;

export interface CachedModel extends LoadedModel {
  readonly scorer: RecordScorer;
  /** The live tables and the version's sessions, for `enrich`. */
  readonly context: EnrichContext & { readonly sessions: Sessions };
}

interface Entry {
  readonly ref: ModelRef;
  /** Absent until a version has loaded. */
  follower?: ModelFollower<CachedModel>;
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
  readonly #tables: ApiTables;
  readonly #entries = new Map<string, Entry>();
  readonly #rewinds: RewindDetector;
  /** The versions that have sessions open, each with the entry whose check loaded it. */
  readonly #open = new Map<CachedModel, Entry>();
  readonly #onRetire: ((version: VersionId) => void) | undefined;
  readonly #closing = new AbortController();

  constructor(
    registry: Registry,
    logger: Logger,
    tables: ApiTables,
    metrics?: MetricsRegistry,
    onRetire?: (version: VersionId) => void,
  ) {
    this.#onRetire = onRetire;
    this.#tables = tables;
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

  /** Returns a promise only when it must wait, which is seldom. */
  get(ref: ModelRef): CachedModel | Promise<CachedModel> {
    const entry = this.#entry(ref);
    const now = performance.now();
    const idle = now - entry.usedAt > IDLE_MS;
    entry.usedAt = now;
    const served = entry.follower?.current;
    if (!served) return this.#check(entry);
    if (now - entry.checkedAt < FRESH_MS) return served;
    const checking = this.#check(entry);
    if (!idle) return served;
    return Promise.race([checking, pause(MAX_WAIT_MS).then(() => entry.follower?.current ?? checking)]);
  }

  /** After a change made through this API, so that the caller's next prediction reflects it. */
  async refresh(name: string): Promise<void> {
    const entries = [...this.#entries.values()].filter(({ ref }) => ref.name === name);
    // A check that is under way may have read the registry before the change.
    await Promise.allSettled(entries.map(({ checking }) => checking));
    await Promise.allSettled(entries.map((entry) => this.#check(entry)));
  }

  async close(): Promise<void> {
    this.#closing.abort(new ScorelineError('BUSY', 'The API is shutting down.'));
    await Promise.all([...this.#open.keys()].map(({ context }) => context.sessions.close()));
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
      this.#tables.holdFor(this.#loaded().map(({ model }) => model));
      this.#retireUnused();
    });
    // When no request waits for it, the next request meets the failure.
    checking.catch(() => {});
    entry.checking = checking;
    return checking;
  }

  async #update(entry: Entry): Promise<CachedModel> {
    try {
      const found = await this.#registry.resolve(entry.ref, { rewinds: this.#rewinds });
      this.#dropReplaced(found);
      await entry.follower?.follow(found);
      // Only now, since another entry's check may have dropped this entry's follower meanwhile.
      entry.follower ??= this.#follow(entry, await this.#load(found, entry));
      const { current } = entry.follower;
      this.#evict();
      return current;
    } catch (error) {
      const { name, version } = entry.ref;
      // During an outage, a version that was loaded for its alias can serve a request by its number too.
      const atHand = this.#loaded().find((model) => model.name === name && model.version === version);
      if (atHand && error instanceof ScorelineError && error.retriable) entry.follower ??= this.#follow(entry, atHand);
      if (entry.follower && !hasCode(error, 'MODEL_NOT_FOUND')) return entry.follower.current;
      entry.follower = undefined;
      this.#entries.delete(formatModelRef(entry.ref));
      throw error;
    }
  }

  #follow(entry: Entry, first: CachedModel): ModelFollower<CachedModel> {
    return new ModelFollower(first, {
      load: (version) => this.#load(version, entry),
      onFailure: (error, _version, current) => {
        const fields = { model: formatModelRef(entry.ref), serving: current.version, error };
        this.#logger.error(fields, 'A version failed to load, so the previous one serves on');
      },
    });
  }

  /** A model whose number has gone to another model must not answer under it, even while the other loads or fails to. */
  #dropReplaced({ name, version, checksum }: VersionId): void {
    for (const entry of this.#entries.values()) {
      const served = entry.follower?.current;
      if (served?.name === name && served.version === version && served.checksum !== checksum)
        entry.follower = undefined;
    }
  }

  #loaded(): CachedModel[] {
    return [...this.#entries.values()].flatMap(({ follower }) => follower?.current ?? []);
  }

  /** References that stand for the same version share one copy. */
  async #load(id: VersionId, entry: Entry): Promise<CachedModel> {
    const shared = this.#loaded().find((model) => isSameVersion(model, id));
    const served = shared ?? (await this.#loadAnew(id));
    if (served.model.infers) this.#open.set(served, entry);
    return served;
  }

  async #loadAnew({ name, version }: VersionId): Promise<CachedModel> {
    const sessions = newSessions(this.#closing.signal);
    try {
      const loaded = await loadModel(this.#registry, { name, version }, sessions);
      await this.#tables.prepare(loaded.model);
      return { ...loaded, scorer: new RecordScorer(loaded.model), context: { ...this.#tables.context, sessions } };
    } catch (error) {
      await sessions.close();
      throw error;
    }
  }

  /** A version whose check is still under way may be about to serve. */
  #retireUnused(): void {
    const inUse = new Set(this.#loaded());
    for (const [served, { checking }] of this.#open) {
      if (checking || inUse.has(served)) continue;
      this.#open.delete(served);
      void served.context.sessions.close();
      this.#onRetire?.(served);
    }
  }

  #evict(): void {
    if (this.#entries.size <= API_LIMITS.loadedModels.max) return;
    const byUse = [...this.#entries].filter(([, { follower }]) => follower).sort(([, a], [, b]) => b.usedAt - a.usedAt);
    for (const [key] of byUse.slice(API_LIMITS.loadedModels.max)) this.#entries.delete(key);
  }
}
