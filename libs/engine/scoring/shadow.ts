import type { Sink } from '../../connectors/index.ts';
import { messageOf, Throttle, within } from '../../core/index.ts';
import { textAt } from '../../frame/index.ts';
import type { ModelFollower } from '../../models/index.ts';
import type { StreamRecorder } from '../../monitor/index.ts';
import type { BatchDecoder } from '../batch-decoder.ts';
import { liveBatch } from '../results.ts';
import type { Rows, Step } from '../step.ts';
import type { StreamColumns } from './columns.ts';
import type { ScoredRows } from './model-step.ts';
import { type Scored, scoreAll } from './score.ts';
import { type FollowOptions, followModel, type Serving } from './serving.ts';

/** Batches that may wait for the shadow before the stream waits for it. */
const BACKLOG = 2;
/** The stream waits no longer than this. A shadow that is slower misses batches until it has caught up. */
const MAX_WAIT_MS = 2000;
/** The stream never waits for a shadow on another server. That one misses batches while this many are queued for it. */
const REMOTE_BACKLOG = 16;
const WARN_EVERY_MS = 30_000;

export interface ShadowParts {
  readonly ref: string;
  readonly follow: FollowOptions;
  readonly columns: StreamColumns;
  openSink(): Promise<Sink>;
  onScored(input: BatchDecoder, scored: Scored): void;
}

/**
 * Scores each committed batch with another model, into a sink of its own. It is outside the stream's transaction, and
 * whatever goes wrong here, from a missing model to a sink that hangs, is counted and logged and goes no further.
 */
export class Shadow implements Step {
  follower: ModelFollower<Serving> | undefined;
  readonly #parts: ShadowParts;
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  #sink: Sink | undefined;
  #work = Promise.resolve();
  #waiting = 0;
  #stuck = false;
  #batchId = 0;

  constructor(parts: ShadowParts) {
    this.#parts = parts;
  }

  /** Loads the model and opens the sink, in the background. */
  start(): void {
    this.#work = this.#open().then(
      () => {},
      (error: unknown) => this.#fail(0, error),
    );
  }

  /** As a step, the shadow only applies back-pressure: it holds the next batch up while too many are waiting for it. */
  async apply(rows: Rows): Promise<Rows> {
    if (this.#isRemote) this.#stuck ||= this.#waiting >= REMOTE_BACKLOG;
    else if (this.#waiting >= BACKLOG && !this.#stuck) this.#stuck = !(await within(MAX_WAIT_MS, this.#work));
    return rows;
  }

  /** Queues a batch that has been committed. */
  enqueue({ input, scored }: ScoredRows): void {
    const { length } = input.batch;
    if (this.#waiting === 0) this.#stuck = false;
    if (this.#stuck) {
      this.#fail(length, 'it is too far behind');
      return;
    }
    this.#waiting++;
    this.#work = this.#work
      .then(() => scored && this.#score(input, scored))
      .catch((error: unknown) => this.#fail(length, error))
      .then(() => void this.#waiting--);
  }

  /** Finishes the queued batches, if that is quick. */
  async stop(): Promise<void> {
    await within(5 * MAX_WAIT_MS, this.#work);
    await this.follower?.stop();
    await within(MAX_WAIT_MS, (async () => this.#sink?.close?.())());
  }

  get #isRemote(): boolean {
    return this.follower?.current.model.pipeline.inference.some(({ deterministic }) => !deterministic) ?? false;
  }

  async #open(): Promise<{ serving: Serving; sink: Sink }> {
    this.follower ??= await followModel('shadow', this.#parts.ref, this.#parts.follow);
    this.#sink ??= await this.#parts.openSink();
    return { serving: this.follower.current, sink: this.#sink };
  }

  async #score(input: BatchDecoder, live: Scored): Promise<void> {
    const { follow, columns, onScored } = this.#parts;
    const { serving, sink } = await this.#open();
    const scored = await scoreAll(input, serving);
    const { output, verdicts } = scored;
    onScored(input, scored);
    compare(live, scored, follow.recorder);
    const batch = liveBatch(
      input.batch,
      { ...output, values: output.values.select(columns.shown(serving.signature)) },
      verdicts,
    );
    if (batch.length === 0) return;
    const unfit = await sink.prepare?.(batch);
    await sink.addBatch(this.#batchId++, batch);
    const refused = new Set([...(unfit?.keys() ?? []), ...(sink.refusedIn?.(batch)?.keys() ?? [])]);
    follow.recorder.count('shadowFailed', refused.size);
  }

  #fail(records: number, cause: unknown): void {
    const { recorder, logger } = this.#parts.follow;
    recorder.count('shadowFailed', records);
    if (this.#warnings.allows())
      logger.warn({}, `The shadow is missing records, and the stream goes on: ${messageOf(cause)}`);
  }
}

/** Numbers agree when they are within this share of each other, since two regressors never give the same bits. */
const TOLERANCE = 0.01;

function compare(live: Scored, shadow: Scored, recorder: StreamRecorder): void {
  const [served, shadowed] = [live.output, shadow.output];
  const tolerance = live.shares[0].serving.signature.task === 'regression' ? TOLERANCE : 0;
  const agree = (row: number): boolean => {
    if (served.predictedLabel && shadowed.predictedLabel)
      return textAt(served.predictedLabel, row) === textAt(shadowed.predictedLabel, row);
    const [a, b] = [served.prediction?.values[row] ?? 0, shadowed.prediction?.values[row] ?? 0];
    return Math.abs(a - b) <= tolerance * Math.max(Math.abs(a), Math.abs(b));
  };
  let [compared, disagreed, failed] = [0, 0, 0];
  for (let row = 0; row < live.verdicts.length; row++) {
    if (!live.verdicts.isLive(row)) continue;
    if (shadow.verdicts.isLive(row)) {
      compared++;
      if (!agree(row)) disagreed++;
    } else if (shadow.verdicts.failure(row)) failed++;
  }
  recorder.count('shadowCompared', compared);
  recorder.count('shadowDisagreed', disagreed);
  recorder.count('shadowFailed', failed);
}
