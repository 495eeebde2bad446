import type { Evaluation, Metrics } from './result.ts';

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const ratio = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole);

/** Spark's floor on a probability, which keeps the loss of a confident mistake finite. */
const EPSILON = 1e-15;

export function logLossOf(probabilityOfTruth: number): number {
  return -Math.log(Math.min(1 - EPSILON, Math.max(EPSILON, probabilityOfTruth)));
}

/** Every metric that follows from the confusion matrix: rows by true class, then by predicted class. */
export function multiclassMetrics(confusion: number[][]): Pick<Evaluation, 'metrics' | 'byLabel' | 'confusion'> {
  const actual = confusion.map(sum);
  const total = sum(actual);
  const byLabel = confusion.map((row, label) => {
    const hits = row[label];
    const predicted = sum(confusion.map((other) => other[label]));
    const [precision, recall] = [ratio(hits, predicted), ratio(hits, actual[label])];
    return {
      precisionByLabel: precision,
      recallByLabel: recall,
      fMeasureByLabel: ratio(2 * precision * recall, precision + recall),
      truePositiveRateByLabel: recall,
      falsePositiveRateByLabel: ratio(predicted - hits, total - actual[label]),
    };
  });
  const weighted = (name: keyof (typeof byLabel)[number]): number =>
    sum(byLabel.map((metrics, label) => metrics[name] * actual[label])) / total;
  const correct = sum(confusion.map((row, label) => row[label]));
  const metrics: Metrics = {
    accuracy: correct / total,
    f1: weighted('fMeasureByLabel'),
    weightedPrecision: weighted('precisionByLabel'),
    weightedRecall: weighted('recallByLabel'),
    weightedTruePositiveRate: weighted('truePositiveRateByLabel'),
    weightedFalsePositiveRate: weighted('falsePositiveRateByLabel'),
    weightedFMeasure: weighted('fMeasureByLabel'),
    hammingLoss: (total - correct) / total,
  };
  return { metrics, byLabel, confusion };
}
