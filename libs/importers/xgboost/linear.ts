import { ScorelineError } from '../../core/index.ts';
import type { Boosted } from '../boosted.ts';

/** A booster of trees, or else gblinear, whose forest has no trees and holds only its base, its link and its `missing`. */
export interface Booster extends Boosted {
  /** For gblinear: a row for each output. The intercepts are in the forest's base. */
  readonly coefficients?: readonly (readonly number[])[];
}

/** gblinear's weights are by feature and then by output, and the biases come last. */
export function readLinear(
  weights: readonly number[],
  featureCount: number,
  base: readonly number[],
): { coefficients: number[][]; base: number[] } {
  const outputs = base.length;
  if (weights.length !== (featureCount + 1) * outputs)
    throw new ScorelineError('BAD_MODEL', 'The XGBoost model does not have a weight for each feature and class');
  if (!weights.every(Number.isFinite))
    throw new ScorelineError('BAD_MODEL', 'The XGBoost model has weights that are not finite: its training diverged');
  const weight = (slot: number, output: number): number => Math.fround(weights[slot * outputs + output]);
  return {
    coefficients: base.map((_, output) => Array.from({ length: featureCount }, (_, slot) => weight(slot, output))),
    // Every class starts from the base score of the first, even in the releases that save one for each.
    base: base.map((_, output) => Math.fround(Math.fround(base[0]) + weight(featureCount, output))),
  };
}

/** The type and the state of the stage that scores a booster. */
export function boosterStage(
  { library, forest, importances, coefficients }: Booster,
  classifies: boolean,
): { type: string; state: object } {
  const role = classifies ? 'Classifier' : 'Regressor';
  if (!coefficients) return { type: `${library}${role}`, state: { forest, importances } };
  const { base: intercepts, link, missing } = forest;
  return { type: `XGBoostLinear${role}`, state: { coefficients, intercepts, link, missing } };
}
