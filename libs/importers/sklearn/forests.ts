/* Decision trees, and the forests made of them. */
import { averagePathLength, type Forest, lastRoundingAtMost, packTree, type Tree } from '../../ml/index.ts';
import { NdArray } from '../python/index.ts';
import { type Builder, type PredictorConverter, Unsupported } from './builder.ts';
import type { Estimator } from './estimator.ts';
import { importancesOf, widthOf } from './importances.ts';
import type { Input } from './matrix.ts';
import { Nodes } from './nodes.ts';

interface Packing {
  readonly weight?: number;
  readonly output?: number;
  /** For a tree that was fitted on some of the features: which those are. */
  readonly features?: readonly number[];
  /** In a sparse matrix, NaN goes right at every split. */
  readonly sparse?: boolean;
  /** By default, the values that the tree holds. */
  leaf?(node: number, depth: number, values: number[]): number[];
}

/** scikit-learn rounds a value to float32, and then compares it with a double. Each threshold here allows for that. */
export function packDecisionTree(estimator: Estimator, { features, sparse, leaf, ...placing }: Packing = {}): Tree {
  const tree = estimator.child('tree_');
  const nodes = new Nodes(tree);
  const [left, right] = [nodes.get('left_child'), nodes.get('right_child')];
  const [feature, threshold] = [nodes.get('feature'), nodes.get('threshold')];
  const missingLeft = sparse ? undefined : nodes.find('missing_go_to_left');
  const covers = nodes.find('weighted_n_node_samples');
  const array = tree.get('values');
  if (!(array instanceof NdArray && array.values instanceof Float64Array) || array.shape[0] !== nodes.count)
    throw tree.damaged('lacks values for its nodes');
  if (array.shape[1] !== 1) throw new Unsupported('trees with several outputs');
  const [values, width] = [array.values, array.shape[2]];
  const depths = new Int32Array(nodes.count);
  return packTree(
    0,
    (node) => {
      if (left[nodes.checked(node)] < 0) {
        const own = Array.from(values.subarray(node * width, (node + 1) * width));
        return { values: leaf ? leaf(node, depths[node], own) : own, cover: covers?.[node] };
      }
      depths[left[node]] = depths[right[node]] = depths[node] + 1;
      return {
        feature: features ? features[feature[node]] : feature[node],
        test: lastRoundingAtMost(threshold[node]),
        missingLeft: Boolean(missingLeft?.[node]),
        left: left[node],
        right: right[node],
      };
    },
    placing,
  );
}

export function forestOf(featureCount: number, trees: Tree[], base: number[], scale = 1): Forest {
  return { convention: 'spark', featureCount, base, trees, scale, link: 'identity' };
}

/** The release from which each kind accepts NaN. */
const MISSING_SINCE: readonly [kind: RegExp, minor: number][] = [
  [/^DecisionTree/, 3],
  [/^RandomForest/, 4],
  [/^(?:ExtraTree|IsolationForest)/, 6],
];

function acceptsMissing(estimator: Estimator): boolean {
  if (estimator.has('monotonic_cst') && estimator.isBefore(1, 9)) return false;
  const since = MISSING_SINCE.find(([kind]) => kind.test(estimator.name));
  return since !== undefined && !estimator.isBefore(1, since[1]);
}

/** The vector that trees read. */
export function treeFeatures(estimator: Estimator, input: Input, builder: Builder): string {
  const matrix = builder.read(input, estimator, widthOf(estimator));
  return builder.vector(matrix, { missing: !matrix.sparse && acceptsMissing(estimator), range: 'float32' });
}

function membersOf(estimator: Estimator): Estimator[] {
  const isOneTree = /^(?:Decision|Extra)Tree[CR]/.test(estimator.name);
  const members = isOneTree ? [estimator] : estimator.children('estimators_');
  if (estimator.number('n_outputs_') !== 1) throw new Unsupported(`${estimator.name} with several outputs`);
  return members;
}

const forestClassifier: PredictorConverter = (estimator, input, builder) => {
  const members = membersOf(estimator);
  const featuresCol = treeFeatures(estimator, input, builder);
  const classes = estimator.classLabels();
  const asShares = (_node: number, _depth: number, counts: number[]): number[] => {
    const total = counts.reduce((sum, count) => sum + count) || 1;
    return counts.map((count) => count / total);
  };
  // Leaves held counts before 1.4.
  const leaf = estimator.isBefore(1, 4) ? asShares : undefined;
  const trees = members.map((member) => packDecisionTree(member, { leaf }));
  const forest = forestOf(widthOf(estimator), trees, new Array<number>(classes.length).fill(0));
  const state = { forest, importances: importancesOf(estimator), rule: { link: 'identity' } };
  return { ...builder.classifier('SklearnTreeClassifier', featuresCol, state, classes), decisionCol: undefined };
};

const forestRegressor: PredictorConverter = (estimator, input, builder) => {
  const trees = membersOf(estimator).map((member) => packDecisionTree(member));
  const forest = forestOf(widthOf(estimator), trees, [0], 1 / trees.length);
  const state = { forest, importances: importancesOf(estimator) };
  return builder.regressor('SklearnTreeRegressor', treeFeatures(estimator, input, builder), state);
};

/** The threshold is often a training row's own score. That row is normal, whatever its last digit is here. */
const TIE_MARGIN = 1 + 16 * Number.EPSILON;

const isolationForest: PredictorConverter = (estimator, input, builder) => {
  const members = estimator.children('estimators_');
  const width = widthOf(estimator);
  const matrix = builder.read(input, estimator, width);
  const isLenient = acceptsMissing(estimator);
  const featuresCol = builder.vector(matrix, { missing: isLenient, range: isLenient ? 'any' : 'float32' });
  // With every feature drawn, a tree is given them in their own order, whatever order it lists.
  const drawn = estimator.number('_max_features') === width ? undefined : estimator.list('estimators_features_');
  const trees = members.map((member, at) => {
    const rows = new Nodes(member.child('tree_')).get('n_node_samples');
    const leaf = (node: number, depth: number): number[] => [depth + averagePathLength(rows[node])];
    return packDecisionTree(member, { leaf, sparse: matrix.sparse, features: drawn && estimator.toNumbers(drawn[at]) });
  });
  const expected = trees.length * averagePathLength(estimator.number('max_samples_'));
  const forest = expected > 0 ? forestOf(width, trees, [0], 1 / expected) : forestOf(width, [], [1]);
  const state = { forest, threshold: -estimator.number('offset_') * TIE_MARGIN };
  const [probabilityCol, scoreCol] = [builder.newColumn('probability'), builder.newColumn('score')];
  const { predictionCol } = builder.regressor('IsolationForest', featuresCol, state, { probabilityCol, scoreCol });
  return { predictionCol, classes: ['1', '-1'] };
};

export const FORESTS: Readonly<Record<string, PredictorConverter>> = {
  DecisionTreeClassifier: forestClassifier,
  ExtraTreeClassifier: forestClassifier,
  RandomForestClassifier: forestClassifier,
  ExtraTreesClassifier: forestClassifier,
  DecisionTreeRegressor: forestRegressor,
  ExtraTreeRegressor: forestRegressor,
  RandomForestRegressor: forestRegressor,
  ExtraTreesRegressor: forestRegressor,
  IsolationForest: isolationForest,
};
