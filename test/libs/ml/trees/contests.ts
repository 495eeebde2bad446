import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Random } from '../../../../libs/core/index.ts';
import { fromRows, slotValues, Verdicts } from '../../../../libs/frame/index.ts';
import { fitPipeline } from '../../../../libs/ml/index.ts';

export const SEEDS = [1, 2, 3];
const NUMBERS = ['x0', 'x1', 'x2', 'ties', 'constant', 'noise'];
const TRAINING_ROWS = 2000;

/** What is trained on both sides. `gaps` is a feature with missing values, which only XGBoost can learn from. */
export const CONTESTS = {
  spark: {
    tree: { type: 'DecisionTreeClassifier', labelCol: 'label' },
    'entropy tree of three classes': { type: 'DecisionTreeClassifier', labelCol: 'grade', impurity: 'entropy' },
    'weighted regression tree': { type: 'DecisionTreeRegressor', labelCol: 'target', weightCol: 'weight' },
    forest: { type: 'RandomForestClassifier', labelCol: 'label', numTrees: 40 },
    'regression forest': {
      type: 'RandomForestRegressor',
      labelCol: 'target',
      numTrees: 100,
      featureSubsetStrategy: '4',
    },
    GBT: { type: 'GBTClassifier', labelCol: 'label', maxIter: 8, maxDepth: 3, stepSize: 0.3 },
    'regression GBT': { type: 'GBTRegressor', labelCol: 'target', maxIter: 8, maxDepth: 3, subsamplingRate: 0.9 },
  },
  xgboost: Object.fromEntries(
    Object.entries({
      binary: { labelCol: 'label', objective: 'binary:logistic' },
      'three classes': { labelCol: 'grade', objective: 'multi:softprob', numClass: 3 },
      sampled: {
        labelCol: 'label',
        objective: 'binary:logistic',
        subsample: 0.7,
        colsampleBytree: 0.8,
        colsampleBynode: 0.8,
      },
      weighted: { labelCol: 'label', objective: 'binary:logistic', weightCol: 'weight', scalePosWeight: 3 },
      squared: { labelCol: 'target', objective: 'reg:squarederror' },
      penalised: {
        labelCol: 'target',
        objective: 'reg:squarederror',
        alpha: 20,
        lambda: 50,
        gamma: 10,
        minChildWeight: 30,
      },
      poisson: { labelCol: 'amount', objective: 'count:poisson' },
      gamma: { labelCol: 'amount', objective: 'reg:gamma' },
      tweedie: { labelCol: 'amount', objective: 'reg:tweedie' },
    }).map(([name, params]) => {
      const type = /^(binary|multi)/.test(params.objective) ? 'XGBoostClassifier' : 'XGBoostRegressor';
      return [name, { type, numRound: 30, maxDepth: 4, ...params }];
    }),
  ),
};

export function table(seed: number) {
  const random = new Random(seed);
  const rows = Array.from({ length: 2 * TRAINING_ROWS }, () => {
    const [x0, x1, x2, noise] = [0, 0, 0, 0].map(() => Math.round(random.gaussian() * 1000) / 1000);
    const [ties, color] = [random.below(4), random.below(6)];
    const gaps = random.next() < 0.3 ? null : random.next();
    const signal = x0 + Math.sin(2 * x1) + (x2 > 0 ? 0.5 : -0.5) * ties + (color % 3) + (gaps ?? 1.5) - 1.8;
    const target = signal + 0.5 * random.gaussian();
    const labels = { label: Number(target > 0), grade: Number(target > -1) + Number(target > 1), target };
    const features = { x0, x1, x2, ties, constant: 1, noise, gaps, color: `c${color}` };
    return { ...features, ...labels, amount: Math.exp(target / 4), weight: 0.5 + random.next() };
  });
  return { train: rows.slice(0, TRAINING_ROWS), held: rows.slice(TRAINING_ROWS) };
}

/** What the peers' scripts read. */
export const contestInput = (peer: string) =>
  JSON.stringify({
    numbers: NUMBERS,
    contests: CONTESTS[peer],
    tables: SEEDS.map((seed) => ({ seed, ...table(seed) })),
  });

const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;

/** The share of pairs in which the positive row scores higher, with half a point for a tie. */
function areaUnderRoc(scores: Float64Array, labels: number[]): number {
  const [negatives, positives] = [false, true].map((wanted) =>
    scores.filter((_, row) => (labels[row] === 1) === wanted),
  );
  let wins = 0;
  for (const positive of positives) for (const negative of negatives) wins += (Math.sign(positive - negative) + 1) / 2;
  return wins / positives.length / negatives.length;
}

function rSquared(predictions: Float64Array, labels: number[]): number {
  const centre = mean(labels);
  return (
    1 -
    mean(labels.map((label, row) => (label - predictions[row]) ** 2)) /
      mean(labels.map((label) => (label - centre) ** 2))
  );
}

/** The held-out area under ROC of class 1, or R². */
function ourScore(peer: string, { type, ...params }, seed: number): number {
  const { train, held } = table(seed);
  const indexer = { type: 'StringIndexer', inputCol: 'color', outputCol: 'index', stringOrderType: 'alphabetAsc' };
  const inputCols = [...NUMBERS, 'index', ...(peer === 'xgboost' ? ['gaps'] : [])];
  const assembler = { type: 'VectorAssembler', inputCols, outputCol: 'features', handleInvalid: 'keep' };
  const plan = fitPipeline([indexer, assembler, { type, ...params, seed }], fromRows(train)).model.plan();
  const { prediction, probability } = plan.score(fromRows(held, plan.reads), new Verdicts(held.length));
  const labels = held.map((row) => row[params.labelCol]);
  return probability ? areaUnderRoc(slotValues(probability, 1), labels) : rSquared(prediction.values, labels);
}

export const recordingOf = (peer: string) => join(import.meta.dirname, `recorded/${peer}.json`);
export const recordedScores = (peer: string) => JSON.parse(readFileSync(recordingOf(peer), 'utf8'));

/** `theirs` has a score for each seed. */
export function expectLevel(peer: string, name: string, theirs: number[]): void {
  const ours = mean(SEEDS.map((seed) => ourScore(peer, CONTESTS[peer][name], seed)));
  expect.soft(Math.abs(ours - mean(theirs)), `${name}: ${ours} against ${mean(theirs)}`).toBeLessThan(0.01);
}
