/* `feature_importances_`, which scikit-learn computes from the trees and does not save. */
import { enforceLimit } from '../../core/index.ts';
import { shares } from '../../ml/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import type { Estimator } from './estimator.ts';
import { Nodes } from './nodes.ts';

export function widthOf(estimator: Estimator): number {
  const width = estimator.number('n_features_in_', 'n_features_', '_n_features');
  enforceLimit(IMPORT_LIMITS.features, width, 'The model');
  return width;
}

/** Adds how much each feature's splits lower a tree's impurity: as shares of the tree's total, or for each unit of weight. */
function addDecreases(estimator: Estimator, totals: Float64Array, asShares: boolean): void {
  const nodes = new Nodes(estimator.child('tree_'));
  const [left, right, feature] = [nodes.get('left_child'), nodes.get('right_child'), nodes.get('feature')];
  const [weights, impurities] = [nodes.get('weighted_n_node_samples'), nodes.get('impurity')];
  const impurityOf = (node: number): number => weights[node] * impurities[node];
  const decreases = left.map((child, node) =>
    child < 0 ? 0 : impurityOf(node) - impurityOf(child) - impurityOf(right[node]),
  );
  const whole = asShares ? decreases.reduce((sum, own) => sum + own) : weights[0];
  if (!(whole > 0)) return;
  for (let node = 0; node < nodes.count; node++) if (left[node] >= 0) totals[feature[node]] += decreases[node] / whole;
}

/** Undefined for an estimator that is not made of decision trees. */
export function importancesOf(estimator: Estimator): number[] | undefined {
  const isBoosted = estimator.name.startsWith('GradientBoosting');
  const isForest = /^(?:RandomForest|ExtraTrees)/.test(estimator.name);
  if (!isBoosted && !isForest && !estimator.has('tree_')) return undefined;
  const totals = new Float64Array(widthOf(estimator));
  for (const tree of isBoosted || isForest ? estimator.children('estimators_') : [estimator])
    addDecreases(tree, totals, !isBoosted);
  return shares(totals);
}
