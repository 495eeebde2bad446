import { resolve } from 'node:path';
import {
  createDeadLetterSink,
  createSink,
  type DeadLetterSink,
  type EndContext,
  KafkaSource,
  openSource,
  type Sink,
  type Source,
} from '../connectors/index.ts';
import { type Defer, ScorelineError, withCleanup } from '../core/index.ts';
import type { Model } from '../ml/index.ts';
import { readingOf } from '../models/index.ts';
import type { ModelRole, StreamStats } from '../monitor/index.ts';
import type { Lease, Registry } from '../registry/index.ts';
import { durationMs } from '../spec/index.ts';
import { awaitTurn, Checkpoint } from './checkpoint.ts';
import { runLoop } from './loop.ts';
import { Query } from './query.ts';
import { absentColumns } from './scoring/absent.ts';
import { requireFit } from './scoring/canary.ts';
import { StreamColumns } from './scoring/columns.ts';
import { Follower, type FollowOptions } from './scoring/follower.ts';
import { feedLabels, labelColumnOf } from './scoring/labels.ts';
import { Observer } from './scoring/observer.ts';
import { type ProcessorParts, processBatch } from './scoring/processor.ts';
import { Shadow } from './scoring/shadow.ts';
import { deadLetterOf, isCheckpointed, isExactlyOnce } from './spec/rules.ts';
import type { PartialStreamSpec } from './spec/stream.ts';

export interface StreamOptions extends Omit<EndContext, 'name'> {
  readonly registry: Registry;
  /** Drain what is there now, commit, and end. */
  readonly once?: boolean;
  /** Forget the positions and totals that the registry keeps for this stream. */
  readonly reset?: boolean;
  /** A program's own ends, in place of the spec's. */
  readonly source?: Source;
  readonly sink?: Sink;
  readonly deadLetters?: DeadLetterSink;
}

export type StreamState = 'starting' | 'standby' | 'running' | 'paused' | 'failed' | 'stopped';

/** A stream spec, put together and run. Its counters outlast a run, so that it can be run again after a failure. */
export class Stream {
  readonly spec: PartialStreamSpec;
  readonly observer: Observer;
  state: StreamState = 'starting';
  readonly #options: StreamOptions & EndContext;
  #source: Source | undefined;
  #followers: Follower[] = [];
  #shadow: Shadow | undefined;
  /** What the present source had counted at the last reading. */
  #counted = { rebalances: 0, throttledMs: 0 };

  constructor(spec: PartialStreamSpec, options: StreamOptions) {
    this.spec = spec;
    this.#options = { ...options, name: spec.name, logger: options.logger.child({ stream: spec.name }) };
    this.observer = new Observer(spec, this.#options.logger);
  }

  get followers(): Follower[] {
    return [...this.#followers, this.#shadow?.follower ?? []].flat();
  }

  get notices(): readonly string[] {
    return this.#source?.notices?.() ?? [];
  }

  reading(): StreamStats {
    const { recorder, accuracy } = this.observer;
    this.#countKafkaEvents();
    const { followers } = this;
    return {
      stream: this.spec.name,
      state: this.state,
      counters: recorder.counters,
      lag: [...(this.#source?.lag?.() ?? [])],
      models: followers.map(({ current: { role, name, version, records } }) => ({ role, name, version, records })),
      failing: followers.filter(({ failure }) => failure).map(({ role }) => role),
      drift: followers.flatMap(({ current }) => current.drift?.snapshot() ?? []),
      accuracy: accuracy?.snapshot(),
    };
  }

  /** Resolves when the source ends, or the signal has been raised and the batch in hand is committed. */
  async run(signal: AbortSignal): Promise<void> {
    this.state = 'starting';
    try {
      await withCleanup((defer) => this.#run(signal, defer));
      this.state = 'stopped';
    } catch (error) {
      this.state = 'failed';
      throw error;
    } finally {
      [this.#source, this.#shadow, this.#followers] = [undefined, undefined, []];
    }
  }

  #countKafkaEvents(): void {
    const source = this.#source instanceof KafkaSource ? this.#source : undefined;
    const now = { rebalances: source?.rebalances ?? 0, throttledMs: source?.throttledMs ?? 0 };
    for (const event of ['rebalances', 'throttledMs'] as const)
      this.observer.recorder.count(event, Math.max(0, now[event] - this.#counted[event]));
    this.#counted = now;
  }

  async #run(stop: AbortSignal, defer: Defer): Promise<void> {
    const { spec, observer } = this;
    const { registry, logger, once = false, reset = false } = this.#options;
    let lease: Lease | undefined;
    if (isCheckpointed(spec)) {
      lease = await awaitTurn(registry, spec.name, {
        once,
        signal: stop,
        logger,
        onStandby: () => Object.assign(this, { state: 'standby' }),
      });
      if (!lease) return;
      defer(() => lease?.release());
    }
    const checkpoint = lease && (await Checkpoint.load(registry, spec, lease, reset));
    const query = new Query(spec, checkpoint?.totals);
    const parts = await this.#loadModels(query, defer);
    const { source, sink, deadLetters } = await this.#openEnds(parts.main?.current.model, checkpoint, defer);
    await source.open({ once, resumeFrom: checkpoint?.positions });
    this.#source = source;
    this.#startWatchers(parts, defer);

    this.state = 'running';
    let batchesProcessed = 0;
    await runLoop({
      source,
      sink,
      deadLetters,
      logger,
      processor: {
        process: async (batch) => {
          await this.#shadow?.room();
          const processed = await processBatch(batch, parts);
          if (batchesProcessed++ === 0)
            for (const warning of await absentColumns(processed.readings, parts)) logger.warn({}, warning);
          return processed;
        },
        checkpoint: checkpoint && ((batch) => checkpoint.save(batch, query.save())),
      },
      maxRecords: spec.trigger.maxRecords,
      intervalMs: once || !spec.trigger.interval ? undefined : durationMs(spec.trigger.interval),
      stallTimeoutMs: durationMs(spec.stallTimeout),
      signal: lease ? AbortSignal.any([stop, lease.lost]) : stop,
      onCommit: (committed) => {
        observer.committed({ ...committed, written: sink.takeWritten?.() ?? committed.written });
        this.#shadow?.offer(committed.processed);
      },
      onRewind: () => {
        observer.recorder.count('aborts');
        // What a file sink wrote before the rewind stays written, and is left out when it comes again.
        observer.recorder.counters.records.out += sink.takeWritten?.() ?? 0;
      },
      onRetry: () => observer.recorder.count('retries'),
    });
    lease?.lost.throwIfAborted();
  }

  #following(columns: StreamColumns): FollowOptions {
    const { registry, logger } = this.#options;
    return { registry, logger, recorder: this.observer.recorder, keep: (model) => columns.kept(model) };
  }

  async #loadModels(query: Query, defer: Defer): Promise<ProcessorParts> {
    const { spec } = this;
    const columns = new StreamColumns(spec, query);
    const follow = async (role: ModelRole, ref: string, check?: FollowOptions['check']): Promise<Follower> => {
      const follower = await Follower.start(role, ref, { ...this.#following(columns), check });
      this.#followers.push(follower);
      defer(() => follower.stop());
      return follower;
    };
    const main = spec.model === undefined ? undefined : await follow('primary', spec.model);
    const { canary: trial } = spec;
    const canary =
      main && trial && (await follow('canary', trial.model, (next) => requireFit(main.current, next, trial.force)));
    return { spec, query, columns, main, canary };
  }

  async #openEnds(
    model: Model | undefined,
    checkpoint: Checkpoint | undefined,
    defer: Defer,
  ): Promise<{ source: Source; sink: Sink; deadLetters: DeadLetterSink }> {
    const { spec } = this;
    const context = this.#options;
    const deadLetter = deadLetterOf(spec);
    const exclude = [spec.sink, deadLetter, spec.shadow?.sink].flatMap((end) =>
      end?.type === 'file' ? resolve(context.baseDir, end.path) : [],
    );
    const options = { exactlyOnce: isExactlyOnce(spec), reading: model && readingOf(model), exclude };

    const source = context.source ?? (await openSource(required(spec.source, 'source'), context, options));
    defer(() => source.close());
    const ownership = checkpoint && {
      confirmOwner: () => checkpoint.confirmOwner(),
      sourceChanged: checkpoint.sourceChanged,
    };
    const sink = context.sink ?? (await createSink(required(spec.sink, 'sink'), context, source, ownership));
    defer(() => sink.close?.());
    const deadLetters = context.deadLetters ?? (await createDeadLetterSink(deadLetter, context, source));
    defer(() => deadLetters.close?.());
    await Promise.all([sink.open?.(), deadLetters.open?.()]);
    return { source, sink, deadLetters };
  }

  /** The shadow and the labels, neither of which can affect the stream. */
  #startWatchers({ main, columns }: ProcessorParts, defer: Defer): void {
    const { shadow, labels } = this.spec;
    const { accuracy } = this.observer;
    if (labels && accuracy && main) {
      const ending = new AbortController();
      const reading = feedLabels(
        labels,
        labelColumnOf(labels, main.current.model),
        accuracy,
        this.#options,
        ending.signal,
      );
      defer(() => {
        ending.abort();
        return reading;
      });
    }
    if (!shadow) return;
    this.#shadow = new Shadow({
      ref: shadow.model,
      follow: this.#following(columns),
      columns,
      onScored: (scored) => this.observer.scored(scored),
      openSink: async () => {
        const sink = await createSink(shadow.sink, this.#options);
        await (async () => sink.open?.())().catch(async (error: unknown) => {
          await sink.close?.();
          throw error;
        });
        return sink;
      },
    });
    defer(() => this.#shadow?.close());
  }
}

function required<End>(end: End | undefined, key: string): End {
  if (end) return end;
  throw new ScorelineError('BAD_SPEC', `The stream needs a ${key}`);
}
