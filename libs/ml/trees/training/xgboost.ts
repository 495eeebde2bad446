import { Random, ScorelineError } from '../../../core/index.ts';
import { shortFloat32 } from '../adjacent-floats.ts';
import type { Forest, Tree } from '../forest.ts';
import { packTree, shares } from '../pack.ts';
import { binFeatures } from './binning.ts';
import { Newton, type NewtonSettings } from './criteria.ts';
import { Grower, type GrownNode, type SlotChooser, sampleSlots } from './grower.ts';
import type { Objective } from './objectives.ts';
import { meanOver, sampleRows, type TrainingSet } from './rows.ts';

export interface BoostingSettings extends NewtonSettings {
  readonly numRound: number;
  readonly eta: number;
  readonly maxDepth: number;
  readonly maxBin: number;
  readonly subsample: number;
  readonly colsampleBytree: number;
  readonly colsampleBylevel: number;
  readonly colsampleBynode: number;
  readonly numEarlyStoppingRounds: number;
  readonly baseScore?: number;
  readonly missing?: number;
  readonly seed: number;
}

export interface Boosted {
  readonly forest: Forest;
  readonly importances: number[];
  readonly rounds: number;
}

/** The threshold of a split that asks only whether a value is present. */
const ABOVE_ALL = Number.POSITIVE_INFINITY;

/** Second-order boosting on histograms, as XGBoost's `hist` method does it. */
export function boost(
  data: TrainingSet,
  objective: Objective,
  settings: BoostingSettings,
  progress: (share: number) => void,
): Boosted {
  const { features, labels, weights } = data;
  const { numRound, numEarlyStoppingRounds, maxDepth, missing } = settings;
  const random = new Random(settings.seed);
  const binning = binFeatures(features, {
    convention: 'xgboost',
    maxBins: settings.maxBin,
    rows: data.train,
    weights,
    missing,
    random,
  });
  const criterion = new Newton(settings);
  const grower = new Grower(binning, { rows: labels.length, pairsPerRow: 1, maxDepth, criterion });
  const leafValue = ({ total }: GrownNode): number => finiteFloat32(settings.eta * criterion.step(total[0], total[1]));

  const base = objective.start(data, settings.baseScore).map(finiteFloat32);
  const margins = base.map((start) => new Float64Array(labels.length).fill(start));
  const trees: Tree[] = [];
  const gains: number[][] = [];
  let best = { rounds: 0, loss: Number.POSITIVE_INFINITY };
  for (let round = 1; round <= numRound; round++) {
    const writeGradients = objective.derive(labels, margins);
    for (const [output, sums] of margins.entries()) {
      writeGradients(output, grower.statistics);
      if (weights) applyWeights(grower.statistics, weights);
      grower.use(...sampleRows(data, settings.subsample, random));
      const root = grower.grow(slotChooser(grower.allSlots, features.width, settings, random));
      grower.addLeaves(root, leafValue, sums);

      const splitGains: number[] = [];
      const tree = packTree(
        root,
        (node) => {
          if (!node.split) return { values: [leafValue(node)], cover: shortFloat32(Math.max(0, node.total[1])) };
          const { feature, gain, goesLeft, children } = node.split;
          const { bins, thresholds } = binning.features[feature];
          const threshold = thresholds?.[goesLeft.lastIndexOf(1, bins - 1)];
          splitGains.push(gain);
          const test = threshold === undefined ? ABOVE_ALL : finiteFloat32(threshold);
          return { feature, test, missingLeft: goesLeft[bins] === 1, left: children[0], right: children[1] };
        },
        { output },
      );
      trees.push(tree);
      gains.push(splitGains);
    }
    progress(round / numRound);
    const loss =
      numEarlyStoppingRounds > 0
        ? meanOver(data.validation, weights, (row) => objective.loss(labels[row], margins, row))
        : -round;
    if (loss < best.loss) best = { rounds: round, loss };
    else if (round - best.rounds >= numEarlyStoppingRounds) break;
  }

  const kept = trees.slice(0, best.rounds * base.length);
  return {
    forest: {
      convention: 'xgboost',
      featureCount: features.width,
      missing,
      base,
      trees: kept,
      scale: 1,
      link: objective.link,
    },
    importances: meanGains(kept, gains, features.width),
    rounds: best.rounds,
  };
}

function finiteFloat32(value: number): number {
  if (!Number.isFinite(Math.fround(value)))
    throw new ScorelineError(
      'DIVERGED',
      'Boosting overflowed float32. Rescale the label, lower eta or set maxDeltaStep',
    );
  return shortFloat32(value);
}

function applyWeights(pairs: Float64Array, weights: Float64Array): void {
  for (let at = 0; at < pairs.length; at++) pairs[at] *= weights[at >> 1];
}

/** The tree's slots are a sample of all, each level's a sample of those, and each node's a sample of its level's. */
function slotChooser(all: Int32Array, width: number, settings: BoostingSettings, random: Random): SlotChooser {
  const countOf = (share: number, population: number): number => Math.max(1, Math.floor(share * population));
  const inTree = countOf(settings.colsampleBytree, width);
  const inLevel = countOf(settings.colsampleBylevel, inTree);
  const inNode = countOf(settings.colsampleBynode, inLevel);
  const ofTree = sampleSlots(all, inTree, width, random);
  const flagsOf = (slots: Int32Array): Uint8Array => {
    const flags = new Uint8Array(width);
    for (const slot of slots) flags[slot] = 1;
    return flags;
  };
  const ofLevel: Uint8Array[] = [];
  return (depth, candidates) => {
    if (inLevel === width) return sampleSlots(candidates, inNode, inLevel, random);
    const level = inLevel === inTree ? 0 : depth;
    ofLevel[level] ??= flagsOf(sampleSlots(ofTree, inLevel, inTree, random));
    const flags = ofLevel[level];
    return sampleSlots(
      candidates.filter((slot) => flags[slot] === 1),
      inNode,
      inLevel,
      random,
    );
  };
}

/** XGBoost's `gain` importance: the mean gain of the splits on each feature, as shares. `gains` is by tree and split. */
export function meanGains(
  trees: readonly Tree[],
  gains: readonly (readonly number[])[],
  featureCount: number,
): number[] {
  const sums = new Float64Array(featureCount);
  const counts = new Float64Array(featureCount);
  for (const [index, tree] of trees.entries()) {
    for (const [split, feature] of tree.feature.entries()) {
      sums[feature] += gains[index][split];
      counts[feature]++;
    }
  }
  return shares(sums.map((sum, feature) => sum / Math.max(1, counts[feature])));
}
