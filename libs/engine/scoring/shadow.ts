import type { Sink } from '../../connectors/index.ts';
import { messageOf, within } from '../../core/index.ts';
import { textAt } from '../../frame/index.ts';
import type { StreamRecorder } from '../../monitor/index.ts';
import { liveBatch } from '../batch.ts';
import type { StreamColumns } from './columns.ts';
import { Follower, type FollowOptions, type Serving } from './follower.ts';
import type { StreamProcessed } from './processor.ts';
import type { Readings } from './readings.ts';
import { type Scored, scoreAll } from './score.ts';

/** Batches that may wait for the shadow before the stream waits for it. */
const BACKLOG = 2;
/** The stream waits no longer than this. A shadow that is slower misses batches until it has caught up. */
const PATIENCE_MS = 2000;
const WARN_EVERY_MS = 30_000;

export interface ShadowParts {
  readonly ref: string;
  readonly follow: FollowOptions;
  readonly columns: StreamColumns;
  openSink(): Promise<Sink>;
  onScored(scored: Scored): void;
}

/**
 * Scores each committed batch with another model, into a sink of its own. It is outside the stream's transaction, and
 * whatever goes wrong here, from a missing model to a sink that hangs, is counted and logged and goes no further.
 */
export class Shadow {
  follower: Follower | undefined;
  readonly #parts: ShadowParts;
  #sink: Sink | undefined;
  #work: Promise<void>;
  #waiting = 0;
  #stuck = false;
  #batchId = 0;
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(parts: ShadowParts) {
    this.#parts = parts;
    this.#work = this.#open().then(
      () => {},
      (error: unknown) => this.#fail(0, error),
    );
  }

  /** Resolves when there is room for another batch, or the shadow has had long enough to make some. */
  async room(): Promise<void> {
    if (this.#waiting >= BACKLOG && !this.#stuck) this.#stuck = !(await within(PATIENCE_MS, this.#work));
  }

  offer({ readings, scored }: StreamProcessed): void {
    const { length } = readings.batch;
    if (this.#waiting === 0) this.#stuck = false;
    if (this.#stuck) {
      this.#fail(length, 'it is too far behind');
      return;
    }
    this.#waiting++;
    this.#work = this.#work
      .then(() => scored && this.#score(readings, scored))
      .catch((error: unknown) => this.#fail(length, error))
      .then(() => void this.#waiting--);
  }

  async close(): Promise<void> {
    await within(5 * PATIENCE_MS, this.#work);
    await this.follower?.stop();
    await within(PATIENCE_MS, (async () => this.#sink?.close?.())());
  }

  async #open(): Promise<{ serving: Serving; sink: Sink }> {
    this.follower ??= await Follower.start('shadow', this.#parts.ref, this.#parts.follow);
    this.#sink ??= await this.#parts.openSink();
    return { serving: this.follower.current, sink: this.#sink };
  }

  async #score(readings: Readings, live: Scored): Promise<void> {
    const { follow, columns, onScored } = this.#parts;
    const { serving, sink } = await this.#open();
    const scored = await scoreAll(readings, serving);
    const { output, verdicts } = scored;
    onScored(scored);
    compare(live, scored, follow.recorder);
    const batch = liveBatch(
      readings.batch,
      { ...output, values: output.values.select(columns.shown(serving.signature)) },
      verdicts,
    );
    if (batch.length === 0) return;
    follow.recorder.count('shadowFailed', (await sink.prepare?.(batch))?.size ?? 0);
    await sink.addBatch(this.#batchId++, batch);
  }

  #fail(records: number, cause: unknown): void {
    const { recorder, logger } = this.#parts.follow;
    recorder.count('shadowFailed', records);
    if (performance.now() - this.#warnedAt < WARN_EVERY_MS) return;
    this.#warnedAt = performance.now();
    logger.warn({}, `The shadow is missing records, and the stream goes on: ${messageOf(cause)}`);
  }
}

/** Numbers agree when they are within this share of each other, since two regressors never give the same bits. */
const CLOSE = 0.01;

function compare(live: Scored, shadow: Scored, recorder: StreamRecorder): void {
  const [ours, theirs] = [live.output, shadow.output];
  const close = live.shares[0].serving.signature.task === 'regression' ? CLOSE : 0;
  const agree = (row: number): boolean => {
    if (ours.predictedLabel && theirs.predictedLabel)
      return textAt(ours.predictedLabel, row) === textAt(theirs.predictedLabel, row);
    const [a, b] = [ours.prediction?.values[row] ?? 0, theirs.prediction?.values[row] ?? 0];
    return Math.abs(a - b) <= close * Math.max(Math.abs(a), Math.abs(b));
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
