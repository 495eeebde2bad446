import { ScorelineError } from '../../core/index.ts';
import { CATEGORY_BOUND, type Forest, type Tree } from './forest.ts';
import { type Leaf, packTree, type Split, shares } from './pack.ts';

export type SparkTreeType = `${'DecisionTree' | 'RandomForest' | 'GBT'}${'Classifier' | 'Regressor'}`;

/** A node as Spark saves it. Trees that are trained here by Spark's methods take this form too. */
export interface SparkNode {
  readonly id: number;
  readonly prediction: number;
  /** The weight of each class, or for variance the total weight first. */
  readonly impurityStats: readonly number[];
  readonly gain: number;
  /** -1 in a leaf. */
  readonly leftChild: number;
  readonly rightChild: number;
  readonly split: {
    readonly featureIndex: number;
    readonly leftCategoriesOrThreshold: readonly number[];
    /** -1 for a threshold. */
    readonly numCategories: number;
  };
}

export interface SparkEnsemble {
  readonly numFeatures: number;
  readonly numClasses?: number;
  readonly trees: readonly { readonly weight: number; readonly nodes: readonly SparkNode[] }[];
}

/** The saved state of one of Spark's six tree stages. */
export function sparkTreeState(
  type: SparkTreeType,
  ensemble: SparkEnsemble,
): { forest: Forest; importances: number[] } {
  const { numFeatures, numClasses = 2 } = ensemble;
  const boosted = type.startsWith('GBT');
  const byClass = type.endsWith('Classifier') && !boosted;
  const leafOf = ({ prediction, impurityStats }: SparkNode): Leaf => {
    if (!byClass) return { values: [prediction], cover: impurityStats[0] };
    if (impurityStats.length !== numClasses)
      throw damaged(`a leaf has ${impurityStats.length} classes, not ${numClasses}`);
    const cover = impurityStats.reduce((sum, weight) => sum + weight, 0);
    return { values: type === 'DecisionTreeClassifier' ? impurityStats : shares(impurityStats), cover };
  };

  const importances = new Float64Array(numFeatures);
  const trees = ensemble.trees.map(({ weight, nodes }): Tree => {
    const gains = new Map<number, number>();
    let total = 0;
    for (const { leftChild, gain, impurityStats, split } of nodes) {
      if (leftChild < 0) continue;
      const weighted = gain * (byClass ? impurityStats.reduce((sum, value) => sum + value, 0) : impurityStats[0]);
      gains.set(split.featureIndex, (gains.get(split.featureIndex) ?? 0) + weighted);
      total += weighted;
    }
    // Every tree of a forest counts alike, while a boosted tree counts by what it gained.
    if (total > 0) for (const [feature, gain] of gains) importances[feature] += boosted ? gain : gain / total;

    const byId = new Map(nodes.map((node) => [node.id, node]));
    const read = (id: number): Leaf | Split<number> => {
      const node = byId.get(id);
      if (!node) throw damaged(`node ${id} is missing. Copy all of the model's part files`);
      return node.leftChild < 0 ? leafOf(node) : splitOf(node);
    };
    return packTree(0, read, { weight: boosted ? weight : 1 });
  });

  const forest: Forest = {
    convention: 'spark',
    featureCount: numFeatures,
    base: Array(byClass ? numClasses : 1).fill(0),
    trees,
    scale: type === 'GBTClassifier' ? 2 : type === 'RandomForestRegressor' ? 1 / trees.length : 1,
    link: type === 'GBTClassifier' ? 'logistic' : byClass ? 'share' : 'identity',
  };
  return { forest, importances: shares(importances) };
}

/** Spark tests for the smaller side's categories, so a value that is no category at all goes to the larger side. */
function splitOf({ split, leftChild, rightChild }: SparkNode): Split<number> {
  const { featureIndex: feature, leftCategoriesOrThreshold: listed, numCategories } = split;
  if (numCategories < 0)
    return { feature, test: listed[0] ?? Number.NaN, missingLeft: false, left: leftChild, right: rightChild };
  if (numCategories > CATEGORY_BOUND) throw damaged(`a split has ${numCategories} categories`);
  if (listed.length <= numCategories >> 1)
    return { feature, test: listed, missingLeft: true, left: rightChild, right: leftChild };
  const onLeft = new Set(listed);
  const others = Array.from({ length: numCategories }, (_, category) => category).filter(
    (category) => !onLeft.has(category),
  );
  return { feature, test: others, missingLeft: true, left: leftChild, right: rightChild };
}

function damaged(problem: string): ScorelineError {
  return new ScorelineError('BAD_MODEL', `A saved tree is damaged: ${problem}`);
}
