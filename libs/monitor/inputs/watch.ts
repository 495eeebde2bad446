import { type ErrorCode, Random } from '../../core/index.ts';
import type { FieldRequest, Frame, Verdicts } from '../../frame/index.ts';
import type { Model } from '../../ml/index.ts';
import { MONITOR_LIMITS } from '../limits.ts';
import type { ServedVersion } from '../served.ts';
import { expectationsOf } from './expectation.ts';
import { describeKeys, UnreadKeys } from './nearest-key.ts';
import { describeFinding, type InputStatus } from './report.ts';
import { Symptom } from './symptom.ts';
import { InputTally, type Sample } from './tally.ts';

/** These records were read well, and may have been refused for the very problem that is looked for. */
const REFUSALS: readonly (ErrorCode | undefined)[] = [
  'MISSING_INPUT',
  'NO_INPUTS',
  'NULL_VALUE',
  'UNSEEN_CATEGORY',
  'INVALID_VALUE',
];
/** To find the records' keys costs another decoding of a batch. */
const KEYS_EVERY_MS = 30_000;
const RECORDS = { all: 'every recent record', most: 'most of the recent records' } as const;

/** Scored rows of a batch. */
export interface WatchedRows {
  /** With the model's inputs as they were decoded. */
  readonly frame: Frame;
  readonly verdicts: Verdicts;
  /** Their row numbers in the batch. Absent when they are the whole batch. */
  readonly rows?: Int32Array;
}

export interface WatchOptions {
  readonly now?: () => number;
  /** The most rows of a batch that are looked at. */
  readonly sampleRows?: number;
}

export const inputNames = (reads: readonly FieldRequest[]): string[] =>
  reads.filter(({ input }) => input).map(({ name }) => name);

/** Watches one version's inputs for any that keeps being absent, null, or of a category that the model does not know. */
export class InputWatch {
  readonly tallies: readonly InputTally[];
  readonly #served: ServedVersion;
  readonly #now: () => number;
  readonly #sampleRows: number;
  readonly #random = new Random(0);
  readonly #dropping = new Symptom(undefined);
  readonly #keysDueAt = new Map<InputTally, number>();

  constructor(served: ServedVersion, model: Model, reads: readonly FieldRequest[], options: WatchOptions = {}) {
    const { role, name, version } = served;
    this.tallies = expectationsOf(model, inputNames(reads)).map((expected) => new InputTally(expected));
    this.#served = { role, name, version };
    this.#now = options.now ?? (() => performance.now());
    this.#sampleRows = options.sampleRows ?? MONITOR_LIMITS.watchedRows.max;
  }

  get title(): string {
    return `${this.#served.name}/${this.#served.version}`;
  }

  /** As of the last `settle`. */
  get problems(): Required<Pick<InputStatus, 'input' | 'problem' | 'warning'>>[] {
    return this.tallies
      .flatMap((tally) => {
        if (!tally.standing) return [];
        const { problem, extent } = tally.standing;
        const warning = describeFinding(tally.finding(problem), this.title, RECORDS[extent]);
        return { input: tally.input, problem, warning };
      })
      .slice(0, MONITOR_LIMITS.problems.max);
  }

  /** The first inputs, and any other that has a problem. A replica that is `idle` will never see a problem end, so it has none. */
  status(idle = false): InputStatus[] {
    const problems = new Map(idle ? [] : this.problems.map((problem) => [problem.input, problem]));
    return this.tallies
      .filter(({ input }, index) => index < MONITOR_LIMITS.features.max || problems.has(input))
      .map(({ input, records }) => ({ ...this.#served, input, records, ...problems.get(input) }));
  }

  /**
   * The rows are counted at once. `everyField` decodes the whole batch, and is called only to find the keys of records that
   * lack an input. Wait for that before `settle`, so that the warning has them.
   */
  async observe({ frame, verdicts, rows }: WatchedRows, everyField: () => Promise<Frame>): Promise<void> {
    const sample = this.#sample(verdicts);
    const lacking: (readonly [InputTally, number])[] = [];
    for (const tally of this.tallies) {
      const absent = verdicts.absent.get(tally.input);
      tally.add(frame.column(tally.input), absent, sample);
      const row = absent && sample.rows.findLast((own) => absent[own]);
      if (row !== undefined && this.#keysAreDue(tally, sample.now)) lacking.push([tally, rows?.[row] ?? row]);
    }
    // Fields that the model does not read may be unreadable. The warning then names no key.
    const records = lacking.length > 0 ? await everyField().catch(() => undefined) : undefined;
    if (!records) return;
    const unread = new UnreadKeys(
      records,
      this.tallies.map(({ input }) => input),
    );
    for (const [tally, row] of lacking) tally.keys = describeKeys(tally.input, unread.of(row));
  }

  /** Decides which problems hold. When `ended`, no more records will come, so nothing is waited for. */
  settle(ended = false): void {
    const now = this.#now();
    for (const tally of this.tallies) tally.settle(now, ended);
  }

  /** At an input's first absence, when it seems to have gone, and now and then while it stays away. */
  #keysAreDue(tally: InputTally, now: number): boolean {
    const dueAt = this.#keysDueAt.get(tally);
    const isDue = dueAt === undefined || (tally.mayBeGone && now >= dueAt);
    if (!tally.mayBeGone) this.#keysDueAt.set(tally, now);
    else if (isDue) this.#keysDueAt.set(tally, now + KEYS_EVERY_MS);
    return isDue;
  }

  /** One row at random from each of so many equal stretches, so that no pattern in the input can bias the sample. */
  #sample(verdicts: Verdicts): Sample {
    const now = this.#now();
    const count = Math.min(verdicts.length, this.#sampleRows);
    const weight = verdicts.length / Math.max(1, count);
    const rows: number[] = [];
    const dropped: number[] = [];
    for (let stretch = 0; stretch < count; stretch++) {
      const row = weight === 1 ? stretch : Math.floor((stretch + this.#random.next()) * weight);
      const isJudged = verdicts.isLive(row) || REFUSALS.includes(verdicts.failure(row)?.code);
      if (isJudged) rows.push(row);
      else if (!verdicts.failure(row) && this.#hasAnInput(verdicts, row)) dropped.push(row);
      else continue;
      this.#dropping.add(!isJudged, now);
    }
    // The training profile has no rows that the pipeline drops. But if it drops them all, a lost input may be the cause.
    const dropsAll = rows.length === 0 && verdicts.live === 0 && this.#dropping.suspected;
    return { rows: Int32Array.from(dropsAll ? dropped : rows), weight, now };
  }

  /** A row that the decoder drops, such as a delete, has none. */
  #hasAnInput({ absent }: Verdicts, row: number): boolean {
    return this.tallies.some(({ input }) => !absent.get(input)?.[row]);
  }
}
