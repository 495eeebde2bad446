/* What a reader of some metrics should be told before trusting them. */
import { counted, formatNumber, quote } from '../../core/index.ts';
import type { Decision } from '../servable.ts';
import type { Evaluation, Metrics } from './result.ts';

/** With fewer rows of a class than this, one row moves its recall by more than a tenth. */
export const FEW_OF_A_CLASS = 10;
/** Chance gives a lead of this many standard errors once in 20 times. */
const BEYOND_CHANCE = 1.645;
/** An error above this share of the baseline's is no better than it. */
const CLEAR_RMSE = 0.99;
const CLEAR_LOG_LOSS = 0.9;

/** The rows of each true class. */
export const classCounts = ({ confusion = [] }: Evaluation): number[] =>
  confusion.map((row) => row.reduce((sum, count) => sum + count, 0));

/** `rows` says what the rows are: "held-out row". */
export function tooFewWarning(
  evaluation: Evaluation,
  classes: readonly string[] = [],
  rows = 'row',
): string | undefined {
  const counts = classCounts(evaluation);
  const least = Math.min(...counts);
  if (counts.length !== 2 || classes.length !== 2 || least >= FEW_OF_A_CLASS) return undefined;
  const found = `${least === 0 ? 'None' : `Only ${least}`} of the ${counted(evaluation.rows, rows)}`;
  const name = quote(classes[counts.indexOf(least)]);
  return `${found} ${least > 1 ? 'are' : 'is'} of class ${name}: too few to measure the model, so its metrics say little`;
}

/** The area under ROC that scores unrelated to the label exceed once in 20 times, by the Mann-Whitney statistic's variance. */
export function areaByChance(positives: number, negatives: number): number {
  return 0.5 + BEYOND_CHANCE * Math.sqrt((positives + negatives + 1) / (12 * positives * negatives));
}

/** The metric by which a model fails to beat its baseline. */
function unbeaten(evaluation: Evaluation, baseline: Metrics): string | undefined {
  const { metrics, rows } = evaluation;
  if ('rmse' in metrics) return metrics.rmse >= CLEAR_RMSE * baseline.rmse ? 'rmse' : undefined;
  const counts = classCounts(evaluation);
  if (counts.length === 2) {
    // With few rows nearly any area could be chance, which has its own warning.
    const bar = Math.min(...counts) < FEW_OF_A_CLASS ? 0.5 : areaByChance(counts[0], counts[1]);
    return metrics.areaUnderROC <= bar ? 'areaUnderROC' : undefined;
  }
  const error = Math.sqrt((baseline.accuracy * (1 - baseline.accuracy)) / rows);
  // Where one class is nearly every row, a useful model may lead only in its probabilities.
  const isSurer = metrics.logLoss < CLEAR_LOG_LOSS * baseline.logLoss && metrics.accuracy >= baseline.accuracy;
  return metrics.accuracy <= baseline.accuracy + BEYOND_CHANCE * error && !isSurer ? 'accuracy' : undefined;
}

export function baselineWarning(evaluation: Evaluation, baseline: Metrics = {}): string | undefined {
  const metric = unbeaten(evaluation, baseline);
  if (metric === undefined || !(metric in baseline)) return undefined;
  const [own, other] = [evaluation.metrics[metric], baseline[metric]];
  const rule = metric === 'rmse' ? 'the mean' : 'the commonest class';
  const lead = (metric === 'rmse' ? own < other : own > other) ? ', a lead too small to trust' : '';
  return (
    `The model is no better than its baseline, which always predicts ${rule}: ${metric} is ${formatNumber(own)} ` +
    `against ${formatNumber(other)}${lead}. Check the label, and whether the other columns can predict it`
  );
}

/** For a model that may rank well, and has no threshold to make use of that. */
export function missedWarning(
  evaluation: Evaluation,
  classes: readonly string[] = [],
  decision?: Decision,
): string | undefined {
  if (!decision || decision.threshold !== undefined || !evaluation.thresholds || evaluation.metrics.recall !== 0)
    return undefined;
  const missed = `${counted(classCounts(evaluation)[decision.positive], 'row')} of class ${quote(classes[decision.positive])}`;
  return `The model catches none of the ${missed}. Give it a lower threshold, or let "threshold: { maximize: f1 }" (--threshold f1) choose one`;
}
