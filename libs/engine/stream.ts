import {
  type ConnectorContext,
  type DeadLetterSink,
  type Sink,
  type SinkContext,
  type SinkSpec,
  type Source,
  type SourceCounters,
  sinkOf,
} from '../connectors/index.ts';
import { type Defer, quote, ScorelineError, withCleanup } from '../core/index.ts';
import { LookupCounts, type Model } from '../ml/index.ts';
import { layoutOf, type ModelFollower } from '../models/index.ts';
import type { StreamStats } from '../monitor/index.ts';
import type { Lease, Registry } from '../registry/index.ts';
import { durationMs } from '../spec/index.ts';
import { Checkpoint } from './checkpoint.ts';
import { Histories } from './history/histories.ts';
import { historyLimit } from './history/limit.ts';
import { registrySnapshots } from './history/registry-snapshots.ts';
import { Query } from './query.ts';
import { QueryState } from './query-state.ts';
import { Abandoned } from './retry.ts';
import { runTopology, type Topology } from './run.ts';
import { warnOfAbsentColumns } from './scoring/absent-columns.ts';
import { StreamColumns } from './scoring/columns.ts';
import { decodeStep } from './scoring/decode-step.ts';
import { requirePossibleFilters, requireResults, requireSamePositive } from './scoring/filters.ts';
import { InputWarnings } from './scoring/input-warnings.ts';
import { feedLabels, labelColumnOf } from './scoring/labels.ts';
import { ModelStep, type ScoredRows } from './scoring/model-step.ts';
import { Observer } from './scoring/observer.ts';
import type { FollowOptions, Serving } from './scoring/serving.ts';
import { StreamSessions } from './scoring/sessions.ts';
import { Shadow } from './scoring/shadow.ts';
import type { PartialStreamSpec } from './spec/keys.ts';
import { routesOf } from './spec/routes.ts';
import { deadLetterOf, isCheckpointed, isExactlyOnce, isShareable } from './spec/rules.ts';
import { awaitLease } from './standby.ts';
import { LiveTables } from './tables/live-tables.ts';
import { Waiting } from './tables/waiting.ts';

export interface StreamOptions extends Omit<ConnectorContext, 'name'> {
  readonly registry: Registry;
  /** Drain what is there now, commit, and end. */
  readonly once?: boolean;
  /** Forget the positions and totals that the registry keeps for this stream. */
  readonly reset?: boolean;
  /** The bytes past which the process that runs the stream is killed, if it has such a limit. */
  readonly memoryLimit?: number;
  /** A program's own source and sinks, in place of the spec's. */
  readonly source?: Source;
  readonly sink?: Sink;
  readonly deadLetters?: DeadLetterSink;
}

export type StreamState = 'starting' | 'standby' | 'running' | 'paused' | 'failed' | 'stopped';

/** Long enough for the batches in progress to finish with a version that has been replaced. */
const TABLE_IDLE_MS = 10_000;
const NOTHING_COUNTED: SourceCounters = { rebalances: 0, throttledMs: 0 };

/** Turns a stream spec into a topology, and runs it. Its counters outlast a run, so it can be run again after a failure. */
export class Stream {
  readonly spec: PartialStreamSpec;
  readonly observer: Observer;
  state: StreamState = 'starting';
  readonly #options: StreamOptions;
  readonly #context: ConnectorContext;
  #source: Source | undefined;
  #model: ModelStep | undefined;
  #shadow: Shadow | undefined;
  #histories: Histories | undefined;
  #tables: LiveTables | undefined;
  readonly #lookupCounts = new LookupCounts();
  /** The source's counters when they were last added to the stream's. */
  #counted = NOTHING_COUNTED;

  constructor(spec: PartialStreamSpec, options: StreamOptions) {
    const { baseDir, brokers, env, logger } = options;
    this.spec = spec;
    this.#options = options;
    this.#context = { name: spec.name, baseDir, brokers, env, logger: logger.child({ stream: spec.name }) };
    this.observer = new Observer(spec, this.#context.logger);
  }

  get followers(): ModelFollower<Serving>[] {
    return [this.#model?.followers ?? [], this.#shadow?.follower ?? []].flat();
  }

  get notices(): readonly string[] {
    return [...(this.#source?.notices?.() ?? []), ...(this.#histories?.notices ?? []), ...this.#tableNotices];
  }

  stats(): StreamStats {
    const { recorder, accuracy } = this.observer;
    this.#addSourceCounters();
    const { followers } = this;
    const lag = [...(this.#source?.lag?.() ?? [])];
    const hasNoPartition = isShareable(this.spec) && lag.length === 0;
    return {
      stream: this.spec.name,
      state: this.state,
      counters: recorder.counters,
      lag,
      models: followers.map(({ current: { role, name, version, records } }) => ({ role, name, version, records })),
      failing: followers.filter(({ failure }) => failure).map(({ current }) => current.role),
      inputs: followers.flatMap(({ current }) => current.inputs.status(hasNoPartition)),
      drift: followers.flatMap(({ current }) => current.drift?.snapshot() ?? []),
      accuracy: accuracy?.snapshot(),
      history: this.#histories?.status,
      tables: this.#tables?.status,
    };
  }

  /** Resolves when the source ends, or the signal has been aborted and the batches in progress are committed. */
  async run(signal: AbortSignal): Promise<void> {
    this.state = 'starting';
    try {
      await withCleanup((defer) => this.#runInTurn(signal, defer));
      this.state = 'stopped';
    } catch (error) {
      this.state = 'failed';
      throw error;
    } finally {
      [this.#source, this.#model, this.#shadow, this.#histories] = [undefined, undefined, undefined, undefined];
    }
  }

  /** A stream with a checkpoint runs on one scorer at a time: the holder of its lease. */
  async #runInTurn(signal: AbortSignal, defer: Defer): Promise<void> {
    if (!isCheckpointed(this.spec)) return this.#run(signal, defer);
    const { registry, once = false } = this.#options;
    const { name, logger } = this.#context;
    const onStandby = (): void => {
      this.state = 'standby';
    };
    const lease = await awaitLease(registry, name, { once, signal, logger, onStandby });
    if (!lease) return;
    defer(() => lease.release());
    await this.#run(signal, defer, lease);
  }

  async #run(signal: AbortSignal, deferToEnd: Defer, lease?: Lease): Promise<void> {
    const { observer, spec } = this;
    const { recorder } = observer;
    const registryStore = lease && registrySnapshots(this.#options.registry, spec.name, lease);
    const stopping = lease ? AbortSignal.any([signal, lease.lost]) : signal;
    const { tables, waiting } = this.#bindTables(stopping, deferToEnd);
    const sessions = new StreamSessions(this.#context.env);
    deferToEnd(() => sessions.close());
    this.#onStop(stopping, deferToEnd, () => sessions.stop());
    const histories = new Histories({
      limit: historyLimit(spec.history?.maxMegabytes, this.#options.memoryLimit),
      keyedBy: spec.source && 'keyedBy' in spec.source ? spec.source.keyedBy : undefined,
      registryStore,
      lookups: tables.context,
      logger: this.#context.logger,
      recorder,
      signal: stopping,
      lag: () => [...(this.#source?.lag?.().values() ?? [])].reduce((sum, records) => sum + records, 0),
    });
    this.#histories = histories;
    deferToEnd(() => histories.stop());
    const inputs = new InputWarnings(() => this.followers.map(({ current }) => current.inputs), this.#context.logger);
    deferToEnd(() => inputs.close());
    const topology = await this.#buildTopology(lease, { histories, tables, sessions }, inputs).catch(
      (error: unknown) => {
        if (!(error instanceof Abandoned)) throw error;
      },
    );
    if (!topology) return;
    // Snapshots belong to the positions of a checkpoint. With none, they are from before a reset.
    if (!topology.checkpoint?.committed) await registryStore?.clear();

    await runTopology(topology, {
      context: this.#context,
      once: this.#options.once ?? false,
      signal,
      onSource: (source) => histories.attach(source.log),
      onOpen: (source, defer) => {
        this.#source = source;
        defer(() => histories.close());
        defer(() => waiting.stop());
        for (const warning of tables.unused) this.#context.logger.warn({}, warning);
        if (this.#model) this.#startLabels(this.#model.primary.current.model, defer);
        this.#shadow?.start();
        defer(() => this.#shadow?.stop());
        this.state = 'running';
      },
      onCommit: (committed) => {
        const { input, scored }: ScoredRows = committed.rows;
        observer.onCommit(committed);
        if (scored) inputs.observe(input, scored);
        histories.onCommit(input);
        this.#shadow?.enqueue(committed.rows);
      },
      onRewind: (written) => {
        recorder.count('aborts');
        recorder.counters.records.out += written;
      },
      onRetry: () => recorder.count('retries'),
      hasProgressed: () => histories.takeProgress(),
    });
  }

  #bindTables(stopping: AbortSignal, defer: Defer): { tables: LiveTables; waiting: Waiting } {
    const { spec, observer } = this;
    const onRetry = (): void => observer.recorder.count('retries');
    const waiting = new Waiting(this.#context.logger, onRetry, durationMs(spec.stallTimeout));
    const options = { ...this.#context, patience: waiting, idleMs: TABLE_IDLE_MS, counts: this.#lookupCounts };
    const tables = new LiveTables(spec.tables ?? {}, options);
    this.#onStop(stopping, defer, () => waiting.stop());
    this.#tables = tables;
    defer(() => {
      waiting.stop();
      tables.close();
      this.#tables = undefined;
    });
    return { tables, waiting };
  }

  /** A source that cannot replay would lose an abandoned batch, so its waits go on until the watchdog ends them. */
  #onStop(stopping: AbortSignal, defer: Defer, endWaits: () => void): void {
    const onStop = (): void => {
      if (!this.#source?.remainder) endWaits();
    };
    stopping.addEventListener('abort', onStop);
    if (stopping.aborted) onStop();
    defer(() => stopping.removeEventListener('abort', onStop));
  }

  get #tableNotices(): string[] {
    return this.#tables ? [...this.#tables.notices, ...(this.state === 'running' ? this.#tables.unused : [])] : [];
  }

  async #buildTopology(
    lease: Lease | undefined,
    enrichment: Pick<FollowOptions, 'histories' | 'tables' | 'sessions'>,
    inputs: InputWarnings,
  ): Promise<Topology> {
    const { spec, observer } = this;
    const { registry, source, sink, deadLetters } = this.#options;
    const { logger } = this.#context;
    const specs = routesOf(spec);
    const routes = specs.map((route) => ({
      query: new Query(route.query),
      sink: sink ? { own: sink } : required(route.sink, 'sink'),
      name: specs.length > 1 ? `${route.key} (${route.sink?.type})` : undefined,
    }));
    if (!spec.model) requirePossibleFilters(specs, undefined);
    const connectors = {
      source: source ? { own: source } : required(spec.source, 'source'),
      routes,
      deadLetters: deadLetters ? { own: deadLetters } : deadLetterOf(spec),
      otherSinks: spec.shadow && [spec.shadow.sink],
    };
    // A stream with running totals has one route.
    const restored = lease && (await this.#restore(routes[0].query, lease));

    const columns = new StreamColumns(
      spec,
      routes.map(({ query }) => query),
    );
    const follow: FollowOptions = {
      ...enrichment,
      registry,
      logger,
      recorder: observer.recorder,
      strict: spec.strict ?? false,
      threshold: spec.threshold,
      keep: (model) => columns.kept(model),
    };
    const routed: FollowOptions = {
      ...follow,
      explains: specs.some(({ query }) => query.explain !== undefined),
      check({ model }, serving) {
        if (serving && (columns.needsScore || spec.threshold !== undefined)) requireSamePositive(serving.model, model);
        requireResults(specs, model);
        requirePossibleFilters(specs, model);
      },
    };
    const model = spec.model === undefined ? undefined : await ModelStep.open(spec.model, spec.canary, columns, routed);
    const { shadow } = spec;
    this.#model = model;
    this.#shadow =
      shadow &&
      new Shadow({
        ref: shadow.model,
        follow,
        columns,
        openSink: () => openSink(shadow.sink, { ...this.#context, label: 'shadow.sink' }),
        onScored(input, scored) {
          observer.onScored(scored);
          inputs.observe(input, scored);
        },
      });

    return {
      ...connectors,
      ...restored,
      steps: [this.#shadow ?? [], model ?? decodeStep(columns), warnOfAbsentColumns(columns, model, logger)].flat(),
      exactlyOnce: isExactlyOnce(spec),
      layout: model && layoutOf(model.primary.current.model),
      trigger: spec.trigger,
      stallTimeout: spec.stallTimeout,
    };
  }

  async #restore(query: Query, lease: Lease): Promise<Pick<Topology, 'checkpoint' | 'sourceChanged'>> {
    const { name } = this.spec;
    const { registry, reset = false } = this.#options;
    const state = new QueryState(this.spec, query);
    const newerFormat = `The checkpoint of ${quote(name)} is from a newer release of Scoreline.`;
    const checkpoint = await Checkpoint.restore({
      registry,
      collection: 'checkpoints',
      name,
      lease,
      state,
      reset,
      newerFormat,
    });
    return { checkpoint, sourceChanged: (checkpoint.discarded?.source ?? state.source) !== state.source };
  }

  #startLabels(model: Model, defer: Defer): void {
    const { labels } = this.spec;
    const { accuracy } = this.observer;
    if (!labels || !accuracy) return;
    const ending = new AbortController();
    const feeding = feedLabels(labels, labelColumnOf(labels, model), accuracy, this.#context, ending.signal);
    defer(() => {
      ending.abort();
      return feeding;
    });
  }

  #addSourceCounters(): void {
    const now = this.#source?.counters?.() ?? NOTHING_COUNTED;
    for (const event of ['rebalances', 'throttledMs'] as const)
      this.observer.recorder.count(event, Math.max(0, now[event] - this.#counted[event]));
    this.#counted = now;
  }
}

function required<Spec>(spec: Spec | undefined, key: string): Spec {
  if (spec) return spec;
  throw new ScorelineError('BAD_SPEC', `The stream needs a ${key}`);
}

async function openSink(spec: SinkSpec, context: SinkContext): Promise<Sink> {
  const sink = await sinkOf(spec).connector.create(spec, context);
  try {
    await sink.open?.();
    return sink;
  } catch (error) {
    await sink.close?.();
    throw error;
  }
}
