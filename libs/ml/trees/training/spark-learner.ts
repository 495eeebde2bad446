import { Random } from '../../../core/index.ts';
import type { SparkNode } from '../spark-trees.ts';
import { type Binning, binFeatures } from './binning.ts';
import { ClassImpurity, type SparkCriterion, Variance } from './criteria.ts';
import { Grower, type GrownNode, sampleSlots } from './grower.ts';
import type { TrainingSet } from './rows.ts';

export interface SparkTreeSettings {
  readonly maxDepth: number;
  readonly maxBins: number;
  readonly minInstancesPerNode: number;
  readonly minWeightFractionPerNode: number;
  readonly minInfoGain: number;
  readonly impurity: 'gini' | 'entropy' | 'variance';
  readonly seed: number;
  /** How many features each node chooses among. */
  readonly featuresPerNode: number;
  readonly classCount?: number;
}

const NO_SPLIT = { featureIndex: -1, leftCategoriesOrThreshold: [], numCategories: -1 };

/** Grows single trees by Spark's rules, on features that are binned once. */
export class SparkLearner {
  readonly random: Random;
  readonly #data: TrainingSet;
  readonly #settings: SparkTreeSettings;
  readonly #binning: Binning;
  readonly #criterion: SparkCriterion;
  readonly #grower: Grower;

  constructor(data: TrainingSet, settings: SparkTreeSettings) {
    const { features, labels, weights, train } = data;
    const { maxDepth, maxBins, impurity, classCount = 0 } = settings;
    const totalWeight = weights ? train.reduce((sum, row) => sum + weights[row], 0) : train.length;
    const least = {
      count: settings.minInstancesPerNode,
      weight: settings.minWeightFractionPerNode * totalWeight,
      gain: settings.minInfoGain,
    };
    const criterion =
      impurity === 'variance'
        ? new Variance(least, weights !== undefined)
        : new ClassImpurity(least, impurity, classCount);
    // With more than two classes no order of the categories is sure to hold the best split.
    const maxUnordered = classCount > 2 ? Math.floor(Math.log2((Math.min(maxBins, train.length) >> 1) + 1) + 1) : 0;
    this.random = new Random(settings.seed);
    this.#data = data;
    this.#settings = settings;
    this.#criterion = criterion;
    this.#binning = binFeatures(features, { convention: 'spark', maxBins, rows: train, weights, random: this.random });
    this.#grower = new Grower(this.#binning, {
      rows: labels.length,
      pairsPerRow: impurity === 'variance' && weights ? 2 : 1,
      classes: impurity === 'variance' ? undefined : { count: classCount, ofRow: labels },
      maxDepth,
      criterion,
      categories: { centroid: (category) => criterion.centroid(category), maxUnordered },
    });
  }

  /** `counts` says how often each row was drawn, where that can be more than once. */
  grow(targets: Float64Array, [sampled, passing]: readonly Int32Array[], counts?: Uint8Array): GrownNode {
    const { weights } = this.#data;
    const { statistics } = this.#grower;
    const byClass = this.#settings.impurity !== 'variance';
    const width = statistics.length / targets.length;
    for (const row of sampled) {
      const count = counts ? counts[row] : 1;
      const weight = weights ? count * weights[row] : count;
      statistics[row * width] = byClass ? weight : weight * targets[row];
      statistics[row * width + 1] = byClass ? count : weight;
      if (width > 2) statistics[row * width + 2] = count;
    }
    this.#grower.use(sampled, passing);
    const root = this.#grower.grow((_, candidates) =>
      sampleSlots(candidates, this.#settings.featuresPerNode, this.#data.features.width, this.random),
    );
    this.#prune(root);
    return root;
  }

  /** Adds the latest tree's weighted predictions to the sums of its rows. */
  addPredictions(root: GrownNode, weight: number, sums: Float64Array): void {
    this.#grower.addLeaves(root, ({ total }) => weight * this.#criterion.prediction(total), sums);
  }

  /** Merges sibling leaves that predict the same. */
  #prune(node: GrownNode): void {
    if (!node.split) return;
    const [left, right] = node.split.children;
    this.#prune(left);
    this.#prune(right);
    const criterion = this.#criterion;
    if (!left.split && !right.split && criterion.prediction(left.total) === criterion.prediction(right.total))
      node.split = undefined;
  }

  describe(root: GrownNode): SparkNode[] {
    const criterion = this.#criterion;
    const queue = [root];
    const nodes: SparkNode[] = [];
    for (const { total, split } of queue) {
      const leftChild = split ? queue.push(...split.children) - 2 : -1;
      nodes.push({
        id: nodes.length,
        prediction: criterion.prediction(total),
        impurityStats: criterion instanceof ClassImpurity ? criterion.classWeights(total) : [criterion.weight(total)],
        gain: split?.gain ?? 0,
        leftChild,
        rightChild: split ? leftChild + 1 : -1,
        split: split ? this.#describeSplit(split.feature, split.goesLeft) : NO_SPLIT,
      });
    }
    return nodes;
  }

  #describeSplit(featureIndex: number, goesLeft: Uint8Array): SparkNode['split'] {
    const { thresholds, bins } = this.#binning.features[featureIndex];
    if (thresholds)
      return { featureIndex, leftCategoriesOrThreshold: [thresholds[goesLeft.lastIndexOf(1)]], numCategories: -1 };
    return {
      featureIndex,
      leftCategoriesOrThreshold: [...goesLeft.keys()].filter((bin) => goesLeft[bin]),
      numCategories: bins,
    };
  }
}
