import {
  createDeadLetterSink,
  type EndContext,
  openSource,
  positionsAfter,
  type Sink,
  type SourceBatch,
  triggerSchema,
} from '../connectors/index.ts';
import { counted, every, hasCode, messageOf, ScorelineError, withCleanup } from '../core/index.ts';
import { batchOf, type Processed, type Processor, runLoop } from '../engine/index.ts';
import { Frame, toJson, Verdicts } from '../frame/index.ts';
import type { OnlineModel } from '../ml/index.ts';
import { publishModel, type Version } from '../models/index.ts';
import type { Lease, Registry } from '../registry/index.ts';
import { durationMs } from '../spec/index.ts';
import type { TrainContext } from './context.ts';
import { fade, type LearnerState, LearnerStore, runningMetrics } from './learner-state.ts';
import { learnerDeadLetter, type PipelineSpec, publishingOf } from './spec.ts';

export interface LearnerOptions extends Omit<EndContext, 'name'>, Pick<TrainContext, 'locateStage'> {
  readonly registry: Registry;
  readonly signal: AbortSignal;
  /** Learn what is there now, publish, and end. */
  readonly once?: boolean;
  /** Forget what has been learned, and read the source from its start. */
  readonly reset?: boolean;
  onPublish?(version: Version): void;
}

const STALL_TIMEOUT_MS = 300_000;
/** A batch is small when it has at most this share of the rows learned so far. */
const SMALL_BATCH_SHARE = 0.01;
const NOWHERE: Sink = { addBatch() {} };

/** Each batch leaves a new state, which counts only once it has been stored with the batch's positions. */
class Learning implements Processor {
  stored: LearnerState;
  readonly #store: LearnerStore;
  #pending: LearnerState | undefined;
  #setAsideLast = false;

  constructor(store: LearnerStore, state: LearnerState) {
    this.#store = store;
    this.stored = state;
  }

  async process(batch: SourceBatch): Promise<Processed> {
    const { online, read, learned, recent } = this.stored;
    const verdicts = new Verdicts(batch.length);
    const { next, before } = this.#learn(await batch.decode(online.reads, verdicts), verdicts);
    this.#pending = {
      ...this.stored,
      online: next,
      read: read + batch.length,
      learned: learned + before.rows,
      recent: fade(recent, before),
    };
    return { verdicts, results: batchOf(batch, { shape: 'flat', ids: batch.ids, values: new Frame(0) }) };
  }

  async checkpoint(batch: SourceBatch): Promise<void> {
    const next = { ...(this.#pending ?? this.stored), positions: positionsAfter(this.stored.positions, batch) };
    await this.#store.save(next);
    this.stored = next;
    this.#pending = undefined;
  }

  /**
   * One outlier can throw a small batch's descent off. To stop there would stop every restart at the same record, so
   * such a batch becomes dead letters. A large batch, or a second in a row, means that the spec is at fault.
   */
  #learn(frame: Frame, verdicts: Verdicts): ReturnType<OnlineModel['learn']> {
    const { online, learned } = this.stored;
    try {
      const outcome = online.learn(frame, verdicts);
      this.#setAsideLast = false;
      return outcome;
    } catch (error) {
      if (!hasCode(error, 'DIVERGED') || this.#setAsideLast || verdicts.live > SMALL_BATCH_SHARE * learned) throw error;
      this.#setAsideLast = true;
      for (const row of verdicts.liveRows()) verdicts.fail(row, 'DIVERGED', messageOf(error));
      return { next: online, before: { rows: 0, sums: {} } };
    }
  }
}

function publishState(spec: PipelineSpec, state: LearnerState, registry: Registry, lease: Lease): Promise<Version> {
  const { alias, retain } = publishingOf(spec);
  const columns = spec.trainOn?.columns ?? spec.data?.columns;
  const model = state.online.current().with({
    origin: 'online learning',
    spec: JSON.parse(toJson(spec)),
    data: { columns },
    rows: { read: state.read, train: state.learned, test: 0 },
    evaluation: { rows: Math.round(state.recent.rows), metrics: runningMetrics(state) },
  });
  // The token names the state, so a learner that restarts does not publish it again.
  return publishModel(registry, spec.name, model, { alias, retain, lease, token: `${state.id}:${state.learned}` });
}

/** Learns from `trainOn` and publishes as it goes. Gives the last version, if it has learned anything. */
export async function runLearner(spec: PipelineSpec, options: LearnerOptions): Promise<Version | undefined> {
  const { registry, logger, once = false, reset = false } = options;
  const { name, trainOn, trigger = triggerSchema.parse({}) } = spec;
  if (!trainOn) throw new ScorelineError('BAD_SPEC', 'The spec has no trainOn');

  return withCleanup(async (defer) => {
    const lease = await registry.takeLease(`learner/${name}`);
    defer(() => lease.release());
    const store = new LearnerStore(registry, spec, lease);
    const learning = new Learning(
      store,
      await store.load({ ...options, warn: (message) => logger.warn({}, message) }, reset),
    );

    const ends = { ...options, name };
    const source = await openSource(trainOn, ends, { reading: { columns: spec.data?.columns } });
    defer(() => source.close());

    const deadLetters = await createDeadLetterSink(learnerDeadLetter(spec), ends, source);
    defer(() => deadLetters.close?.());
    await deadLetters.open?.();
    await source.open({ once, resumeFrom: learning.stored.positions });

    let latest: Version | undefined;
    const publish = async (): Promise<void> => {
      const state = learning.stored;
      if (state.learned === (latest?.summary.rows?.train ?? 0)) return;
      latest = await publishState(spec, state, registry, lease);
      options.onPublish?.(latest);
    };
    const ending = new AbortController();
    const publishing = every(durationMs(publishingOf(spec).every), ending.signal, () =>
      publish().catch((error: unknown) => {
        if (!(error instanceof ScorelineError && error.retriable)) throw error;
        logger.warn({}, `A version was not published, and will be tried again: ${error.message}`);
      }),
    );
    const looping = runLoop({
      source,
      processor: learning,
      sink: NOWHERE,
      deadLetters,
      maxRecords: trigger.maxRecords,
      intervalMs: once || !trigger.interval ? undefined : durationMs(trigger.interval),
      stallTimeoutMs: STALL_TIMEOUT_MS,
      signal: AbortSignal.any([options.signal, lease.lost, ending.signal]),
      logger,
      onCommit: ({ letters: [first, ...others] }) =>
        first && logger.warn({}, `${counted(others.length + 1, 'record')} not learned. ${first.id}: ${first.message}`),
    });
    const outcomes = await Promise.allSettled([looping, publishing].map((task) => task.finally(() => ending.abort())));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    lease.lost.throwIfAborted();
    await publish();
    return latest;
  });
}
