/* How scikit-learn's classifiers get from scores to probabilities and a class. One score is a margin between two classes. */
import { z } from 'zod';
import { type ByClass, binaryRawScores, type Classification, logistic, softmax } from '../shared/index.ts';

export function withComplement(positive: Float64Array): ByClass {
  return [positive.map((own) => 1 - own), positive];
}

/** Each row's shares of its total. A row of zeros gets equal shares. */
export function normalized(scores: ByClass): ByClass {
  const totals = new Float64Array(scores[0].length);
  for (const own of scores) for (let row = 0; row < totals.length; row++) totals[row] += own[row];
  return scores.map((own) => own.map((score, row) => (totals[row] === 0 ? 1 / scores.length : score / totals[row])));
}

const oneAgainstRest = (each: ByClass): ByClass => (each.length === 1 ? withComplement(each[0]) : normalized(each));

const LINKS = {
  /** The scores are the probabilities. */
  identity: (scores) => scores,
  logistic: (scores) => (scores.length === 1 ? logistic(scores[0]) : normalized(scores.map((own) => logistic(own)[1]))),
  softmax: (scores) => softmax(scores.length === 1 ? binaryRawScores(scores[0]) : scores),
  modifiedHuber: (scores) =>
    oneAgainstRest(scores.map((own) => own.map((score) => (Math.min(1, Math.max(-1, score)) + 1) / 2))),
} satisfies Record<string, (scores: ByClass) => ByClass>;

export const ruleSchema = z.strictObject({
  /** Absent in a classifier with no probabilities, such as a linear SVM. */
  link: z.enum(['identity', 'logistic', 'softmax', 'modifiedHuber']).optional(),
  /** A margin of exactly 0 predicts the second class. */
  zeroIsPositive: z.boolean().optional(),
});

export type Rule = z.output<typeof ruleSchema>;

/** The first class with the largest score. Probabilities can round to a tie where scores do not. */
function bestClass(scores: ByClass, zeroIsPositive = false): Float64Array {
  const best = new Float64Array(scores[0].length);
  if (scores.length === 1) {
    const [margins] = scores;
    for (let row = 0; row < best.length; row++)
      best[row] = Number(zeroIsPositive ? margins[row] >= 0 : margins[row] > 0);
    return best;
  }
  for (let index = 1; index < scores.length; index++) {
    const own = scores[index];
    for (let row = 0; row < best.length; row++) if (own[row] > scores[best[row]][row]) best[row] = index;
  }
  return best;
}

export function classify(scores: ByClass, { link, zeroIsPositive }: Rule): Classification {
  const raw = (): ByClass => (scores.length === 1 ? binaryRawScores(scores[0]) : scores);
  return { probability: link ? LINKS[link](scores) : [], prediction: bestClass(scores, zeroIsPositive), raw };
}
