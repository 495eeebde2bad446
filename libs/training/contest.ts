import { formatNumber, ScorelineError } from '../core/index.ts';
import { DEFAULT_METRICS, type Evaluation, evaluate, isLargerBetter, type Model } from '../ml/index.ts';
import type { Trained } from './fit.ts';

export interface Verdict {
  readonly better: boolean;
  readonly reason: string;
}

/** Whether the newly trained model beats the reigning one, measured on the same held-out rows. */
export function contest({ model, heldOut }: Trained, reigning: Model, wanted?: string): Verdict {
  const ours = model.details.evaluation?.metrics ?? {};
  const metric = wanted ?? DEFAULT_METRICS.find((name) => name in ours);
  if (metric === undefined || !Object.hasOwn(ours, metric))
    return { better: false, reason: `The held-out rows give no ${metric ?? 'metric'} to compare by` };

  let theirs: Evaluation;
  try {
    theirs = evaluate(reigning, heldOut).evaluation;
  } catch (error) {
    if (!(error instanceof ScorelineError)) throw error;
    return { better: false, reason: `The current version cannot be measured on these rows: ${error.message}` };
  }
  const [mine, other] = [ours[metric], theirs.metrics[metric]];
  if (other === undefined || theirs.rows !== model.details.evaluation?.rows)
    return {
      better: false,
      reason: 'The two versions do not score the same held-out rows, so they cannot be compared',
    };
  const better = isLargerBetter(metric) ? mine > other : mine < other;
  return {
    better,
    reason: `${metric} is ${formatNumber(mine)}, against ${formatNumber(other)} for the current version`,
  };
}
