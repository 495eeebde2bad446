import { type Frame, type Output, type Scores, Verdicts } from '../../frame/index.ts';
import type { BatchDecoder } from '../batch-decoder.ts';
import { canaryMask, mergeScores, splitByMask } from './canary.ts';
import type { Serving } from './serving.ts';

/** The rows of a batch that one version scored. */
export interface Share {
  readonly serving: Serving;
  /** Those rows as they were decoded, with the hidden columns of windows, lookups and inference. */
  readonly frame: Frame;
  readonly scores: Scores;
  readonly verdicts: Verdicts;
  /** Their row numbers in the batch. Absent when they are the whole batch. */
  readonly rows?: Int32Array;
}

/** A batch with a result for every row, live or not. */
export interface Scored {
  readonly output: Output;
  readonly verdicts: Verdicts;
  readonly shares: readonly Share[];
}

/**
 * Inference comes after `decode`, which remembers the batch that it has added to a history. So an outage may be thrown from
 * here, and the step be run again, with whichever version serves by then.
 */
async function scoreShare(input: BatchDecoder, serving: Serving, rows?: Int32Array): Promise<Share> {
  const whole = await serving.decode(input);
  const verdicts = rows ? whole.verdicts.take(rows) : whole.verdicts;
  const frame = await serving.plan.enrich(rows ? whole.frame.take(rows) : whole.frame, verdicts, serving.context);
  serving.plan.enforceSize(frame);
  return { serving, frame, scores: serving.plan.score(frame, verdicts), verdicts, rows };
}

export async function scoreAll(input: BatchDecoder, serving: Serving): Promise<Scored> {
  const { ids, length } = input.batch;
  const share = await scoreShare(input, serving);
  const models = { versions: [serving], versionOf: new Int32Array(length) };
  return { output: { ...share.scores, shape: 'prediction', ids, models }, verdicts: share.verdicts, shares: [share] };
}

/** Each record is scored by either the primary or the canary, and the results keep the batch's order. */
export async function scoreSplit(
  input: BatchDecoder,
  primary: Serving,
  canary: Serving,
  percent: number,
): Promise<Scored> {
  const { batch } = input;
  const versionOf = canaryMask(batch, percent);
  const sides = splitByMask(versionOf);
  // Every record is history to both versions, whichever of them scores it.
  for (const serving of [primary, canary]) if (serving.model.windows) await serving.decode(input);
  if (sides[1].length === 0) return scoreAll(input, primary);
  if (sides[0].length === 0) return scoreAll(input, canary);

  const shares = [await scoreShare(input, primary, sides[0]), await scoreShare(input, canary, sides[1])];
  const verdicts = new Verdicts(batch.length);
  for (const [side, share] of shares.entries()) verdicts.adopt(share.verdicts, (row) => sides[side][row]);
  const scores = mergeScores(versionOf, shares[0].scores, shares[1].scores);
  const models = { versions: [primary, canary], versionOf };
  return { output: { ...scores, shape: 'prediction', ids: batch.ids, models }, verdicts, shares };
}
