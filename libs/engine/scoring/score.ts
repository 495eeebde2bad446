import { type Frame, type Output, type Scores, Verdicts } from '../../frame/index.ts';
import { canaryMask, mergeScores, sidesOf } from './canary.ts';
import type { Serving } from './follower.ts';
import type { Readings } from './readings.ts';

/** The rows of a batch that one version scored. */
export interface Share {
  readonly serving: Serving;
  /** Those rows as they were decoded. */
  readonly frame: Frame;
  readonly scores: Scores;
  readonly verdicts: Verdicts;
  /** Their numbers in the batch. Absent when they are all of it. */
  readonly rows?: Int32Array;
}

/** A batch with a result for every row, live or not. */
export interface Scored {
  readonly output: Output;
  readonly verdicts: Verdicts;
  readonly shares: readonly Share[];
}

async function scoreShare(readings: Readings, serving: Serving, rows?: Int32Array): Promise<Share> {
  const whole = await readings.read(serving.plan.reads);
  const frame = rows ? whole.frame.take(rows) : whole.frame;
  const verdicts = rows ? whole.verdicts.take(rows) : whole.verdicts;
  serving.plan.enforceSize(frame);
  return { serving, frame, scores: serving.plan.score(frame, verdicts), verdicts, rows };
}

export async function scoreAll(readings: Readings, serving: Serving): Promise<Scored> {
  const { ids, length } = readings.batch;
  const share = await scoreShare(readings, serving);
  const models = { versions: [serving], versionOf: new Int32Array(length) };
  return { output: { ...share.scores, shape: 'prediction', ids, models }, verdicts: share.verdicts, shares: [share] };
}

/** Each record is scored by one of the two, and the results keep the batch's order. */
export async function scoreSplit(readings: Readings, main: Serving, canary: Serving, percent: number): Promise<Scored> {
  const { batch } = readings;
  const versionOf = canaryMask(batch, percent);
  const sides = sidesOf(versionOf);
  if (sides[1].length === 0) return scoreAll(readings, main);
  if (sides[0].length === 0) return scoreAll(readings, canary);

  const shares = [await scoreShare(readings, main, sides[0]), await scoreShare(readings, canary, sides[1])];
  const verdicts = new Verdicts(batch.length);
  for (const [side, share] of shares.entries()) verdicts.adopt(share.verdicts, (row) => sides[side][row]);
  const scores = mergeScores(versionOf, shares[0].scores, shares[1].scores);
  const models = { versions: [main, canary], versionOf };
  return { output: { ...scores, shape: 'prediction', ids: batch.ids, models }, verdicts, shares };
}
