import type { Batch, DeadLetter } from '../../connectors/index.ts';
import { counted, type Failure, type Logger, printable, Throttle } from '../../core/index.ts';
import { countNulls, nameKey, recordAt, toJson } from '../../frame/index.ts';
import { LiveAccuracy, StreamRecorder } from '../../monitor/index.ts';
import { durationMs } from '../../spec/index.ts';
import type { Committed } from '../loop.ts';
import type { PartialStreamSpec } from '../spec/keys.ts';
import type { ScoredRows } from './model-step.ts';
import type { Scored } from './score.ts';

const RECENT = 20;
/** More would cost time at a high rate, and scroll by unread. */
const SHOWN_PER_BATCH = 5;
/** A record can be large, and the recent ones are stored every second. */
const MAX_SHOWN_LENGTH = 2000;
const WARN_EVERY_MS = 10_000;

export interface RecentLetter extends Failure {
  readonly id: string;
  readonly at: string;
}

/** Watches what a stream commits: its counters, drift, live accuracy and latest results. It never changes a result. */
export class Observer {
  readonly recorder = new StreamRecorder();
  readonly accuracy: LiveAccuracy | undefined;
  /** Newest first, as JSON text. */
  results: string[] = [];
  letters: RecentLetter[] = [];
  readonly #joinOn: string | undefined;
  readonly #logger: Logger;
  readonly #warnings = new Throttle(WARN_EVERY_MS);

  constructor({ labels, shadow }: PartialStreamSpec, logger: Logger) {
    this.accuracy = labels && new LiveAccuracy({ windowMs: durationMs(labels.window), shadow: shadow !== undefined });
    this.#joinOn = labels?.on;
    this.#logger = logger;
  }

  onCommit({
    rows,
    results,
    letters,
    written,
    writtenBySink,
    dropped,
    readAt,
    queryMs,
    encodeMs,
    commitMs,
  }: Committed): void {
    const { input, scored, scoreMs = 0 }: ScoredRows = rows;
    const { length, timestamps = [readAt] } = input.batch;
    this.recorder.batch({
      in: length,
      out: written,
      bySink: writtenBySink,
      dropped,
      dead: letters,
      timestamps,
      decodeMs: input.decodeMs,
      scoreMs: scoreMs + queryMs,
      encodeMs,
      commitMs,
    });
    if (scored) {
      this.onScored(scored);
      for (const { serving, frame } of scored.shares)
        for (const { name } of serving.signature.inputs)
          this.recorder.count('absentFields', countNulls(frame.column(name)));
    }

    for (const batch of results) this.#noteResults(batch);
    if (letters.length > 0) this.#noteLetters(letters);
  }

  onScored({ shares, output, verdicts }: Scored): void {
    for (const share of shares) {
      share.serving.records += share.verdicts.live;
      share.serving.drift?.observe(share.frame, share.scores, share.verdicts);
    }
    if (this.#joinOn === undefined) return;
    const keys = nameKey(this.#joinOn) === '_id' ? output.ids : output.values.column(this.#joinOn);
    this.accuracy?.predictions(
      keys,
      output,
      shares.map(({ serving }) => serving),
      verdicts,
    );
  }

  #noteResults({ length, output }: Batch): void {
    const newest = Array.from({ length: Math.min(length, SHOWN_PER_BATCH) }, (_, back) =>
      toJson(recordAt(output, length - 1 - back)),
    );
    this.results = [...newest.filter((text) => text.length <= MAX_SHOWN_LENGTH), ...this.results].slice(0, RECENT);
  }

  #noteLetters(letters: readonly DeadLetter[]): void {
    const at = new Date().toISOString();
    const newest = letters
      .slice(-RECENT)
      .map(({ id, code, message }) => ({ id, code, message: message.slice(0, MAX_SHOWN_LENGTH), at }));
    this.letters = [...newest.reverse(), ...this.letters].slice(0, RECENT);
    if (!this.#warnings.allows()) return;
    const [{ id, code, message }] = letters;
    this.#logger.warn(
      {},
      `${counted(letters.length, 'dead letter')}. The first, ${id}: ${printable(message)} [${code}]`,
    );
  }
}
