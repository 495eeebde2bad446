import { enforceLimit, messageOf, ScorelineError } from '../../core/index.ts';
import {
  type Leaf,
  type Link,
  Model,
  meanGains,
  packTree,
  type Split,
  shortFloat32,
  TREE_LIMITS,
  type Tree,
} from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { boostedModel, labelColumn } from '../boosted.ts';
import { parseLaxJson } from '../lax-json.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { featureNames, type ImportOptions, refuseUnsupported } from '../options.ts';
import { isXGBoostBinary, parseXGBoostBinary } from './binary.ts';
import { categoriesOf } from './categories.ts';
import { type Booster, boosterStage, readLinear } from './linear.ts';
import {
  isBefore,
  type SavedXGBoost,
  snapshotSchema,
  type XGBoostLearner,
  type XGBoostTree,
  type XGBoostTrees,
  xgboostSchema,
} from './schema.ts';
import { isUbjson, parseUbjson } from './ubjson.ts';

interface Objective {
  readonly link: Link;
  readonly classifies?: true;
  /** `base_score` is stored as a prediction. This turns it into a margin. */
  margin?(score: number): number;
}

const logit = (score: number): number => -Math.log(Math.fround(Math.fround(1 / score) - 1));
const IDENTITY: Objective = { link: 'identity' };
const LOG_LINK: Objective = { link: 'exp', margin: Math.log };
const SOFTMAX: Objective = { link: 'softmax', classifies: true };

const OBJECTIVES = new Map<string, Objective>([
  ...[
    'squarederror',
    'linear',
    'squaredlogerror',
    'pseudohubererror',
    'absoluteerror',
    'quantileerror',
    'expectileerror',
  ].map((name): [string, Objective] => [`reg:${name}`, IDENTITY]),
  ...['pairwise', 'ndcg', 'map'].map((name): [string, Objective] => [`rank:${name}`, IDENTITY]),
  ['reg:logistic', { link: 'logistic', margin: logit }],
  ['binary:logistic', { link: 'logistic', margin: logit, classifies: true }],
  ['binary:logitraw', IDENTITY],
  ['survival:cox', LOG_LINK],
  ['binary:hinge', { link: 'step', classifies: true }],
  ['multi:softprob', SOFTMAX],
  ['multi:softmax', SOFTMAX],
  ['count:poisson', LOG_LINK],
  ['reg:gamma', LOG_LINK],
  ['reg:tweedie', LOG_LINK],
]);

/** NaN is the threshold of a categorical split. */
const BARE_WORDS = { NaN: 'null', Infinity: '1e999', '-Infinity': '-1e999' };

function objectiveOf(name: string, version: readonly number[]): Objective | undefined {
  // Older releases do not agree on what this objective's base_score means.
  return name === 'binary:logitraw' && isBefore(version, 1, 4) ? undefined : OBJECTIVES.get(name);
}

function parseModel(bytes: Buffer): unknown {
  if (isXGBoostBinary(bytes)) return parseXGBoostBinary(bytes);
  if (isUbjson(bytes)) return parseUbjson(bytes);
  try {
    return parseLaxJson(bytes.toString(), BARE_WORDS);
  } catch (error) {
    throw new ScorelineError('BAD_MODEL', `The JSON is damaged or cut short: ${messageOf(error)}`);
  }
}

function readTree(tree: XGBoostTree, place: { weight: number; output: number }, gains: number[]): Tree {
  let listed = 0;
  const sets = new Map(
    tree.categories_nodes.map((node, index) => {
      const start = tree.categories_segments[index];
      const set = tree.categories.slice(start, start + tree.categories_sizes[index]);
      listed += set.length;
      // Sets that overlapped could take memory with the square of the file's size.
      if (listed > tree.categories.length)
        throw new ScorelineError('BAD_MODEL', 'A tree has sets of categories that overlap');
      return [node, set];
    }),
  );
  const read = (node: number): Leaf | Split<number> => {
    const value = tree.split_conditions[node];
    if (value === undefined)
      throw new ScorelineError('BAD_MODEL', `A tree refers to node ${node}, which it does not have`);
    if (tree.left_children[node] === -1)
      return { values: [Math.fround(value)], cover: shortFloat32(tree.sum_hessian[node]) };
    gains.push(tree.loss_changes[node] || 0);
    return {
      feature: tree.split_indices[node],
      test: sets.get(node) ?? Math.fround(value),
      missingLeft: tree.default_left[node] === 1,
      left: tree.left_children[node],
      right: tree.right_children[node],
    };
  };
  return packTree(0, read, place);
}

/** Where early stopping found the best round: its number from 0, or the trees that each output had by then. */
export type Stopping = Pick<XGBoostLearner['attributes'], 'best_iteration' | 'best_ntree_limit'>;

/** After early stopping, the trees up to the best round: what XGBoost's scikit-learn models predict with. */
function treesInUse(
  { gradient_booster: booster }: XGBoostLearner,
  model: XGBoostTrees,
  outputs: number,
  { best_iteration: best, best_ntree_limit: limit }: Stopping,
): number {
  if (best === undefined) return limit ? limit * outputs : model.trees.length;
  const { gbtree_train_param: trained } = booster.gbtree ?? booster;
  const parallel = model.gbtree_model_param?.num_parallel_tree ?? trained?.num_parallel_tree;
  // Before 1.6 num_parallel_tree shows only in best_ntree_limit, or in how many trees in a row the first class has.
  const width = parallel ?? Math.max(1, model.tree_info.indexOf(1));
  const perOutput = (parallel === undefined && limit) || (best + 1) * width;
  return model.iteration_indptr?.[best + 1] ?? perOutput * outputs;
}

/** Reads what `save_model` writes, in any of its formats, or what a pickled Booster holds. */
export function parseXGBoost(bytes: Buffer): SavedXGBoost {
  const parsed = parseModel(bytes);
  const snapshot = snapshotSchema.safeParse(parsed).data;
  const saved = checkSpec(snapshot?.Model ?? parsed, xgboostSchema, 'Not an XGBoost model from save_model', {
    code: 'BAD_MODEL',
  });
  if (snapshot) {
    const [own, settings] = [saved.learner.gradient_booster, snapshot.Config.learner.gradient_booster];
    (own.gbtree ?? own).gbtree_train_param ??= (settings.gbtree ?? settings).gbtree_train_param;
  }
  return saved;
}

export function importXGBoost(bytes: Buffer, options: ImportOptions): Model {
  const booster = readXGBoost(parseXGBoost(bytes), options);
  if (!booster.coefficients) return boostedModel(booster, options);
  if (options.categories) throw new ScorelineError('BAD_USAGE', 'The booster gblinear has no categorical features');
  const names = featureNames(booster.forest.featureCount, booster.names, options);
  const params = { inputCols: names, outputCol: 'features', handleInvalid: 'keep' };
  return Model.fromStages({
    stages: [
      { type: 'VectorAssembler', params, state: {} },
      { ...boosterStage(booster, booster.classifies), params: {} },
    ],
    columns: [...names.map((name) => ({ name, type: 'double' as const })), ...labelColumn(names)],
    details: { origin: booster.origin, data: { columns: names } },
  });
}

interface Reading {
  /** Without it, the model's own record of its best round applies, with a warning. */
  readonly stopping?: Stopping;
  readonly refuse?: typeof refuseUnsupported;
  /** False where the features hold the codes of their categories, so that the names do not matter. */
  readonly named?: boolean;
}

export function readXGBoost(
  { learner, version }: SavedXGBoost,
  options: ImportOptions,
  { stopping, refuse = refuseUnsupported, named = true }: Reading = {},
): Booster {
  const {
    gradient_booster: booster,
    learner_model_param: shape,
    objective: { name },
  } = learner;
  const { model } = booster.gbtree ?? booster;
  const objective = objectiveOf(name, version);
  const isLinear = booster.name === 'gblinear';
  const hasSets = model?.trees.some((tree) => tree.categories_nodes.length > 0);
  refuse('XGBoost', [
    ...(objective ? [] : [`the objective ${name}`]),
    ...(['gbtree', 'dart', 'gblinear'].includes(booster.name) ? [] : [`the booster ${booster.name}`]),
    ...(isLinear && learner.feature_types.includes('c') ? ['gblinear with categorical features'] : []),
    ...(shape.num_target > 1 ? ['several targets'] : []),
    ...(model?.trees.some((tree) => tree.tree_param.size_leaf_vector > 1) ? ['multi_output_tree'] : []),
    // They were experimental then, and 1.6 sends some categories the other way.
    ...(isBefore(version, 1, 7) && hasSets ? ['categorical splits from before 1.7'] : []),
  ]);
  if (!model || !objective) throw new ScorelineError('BAD_MODEL', 'The XGBoost model has no trees');
  enforceLimit(TREE_LIMITS.outputs, shape.num_class, 'The model');
  enforceLimit(IMPORT_LIMITS.features, shape.num_feature, 'The model');

  const outputs = Math.max(1, shape.num_class);
  const weights = booster.weight_drop ?? model.weight_drop;
  if ([model.tree_info, weights].some((list) => list && list.length !== model.trees.length))
    throw new ScorelineError('BAD_MODEL', 'The XGBoost model does not have a class and a weight for each of its trees');
  const used = model.trees.slice(0, treesInUse(learner, model, outputs, stopping ?? learner.attributes));
  if (!stopping && used.length < model.trees.length)
    options.warn?.(`Using the ${used.length} trees up to best_iteration, of ${model.trees.length}`);
  const gains = used.map((): number[] => []);
  const trees = used.map((tree, at) =>
    readTree(tree, { weight: weights?.[at] ?? 1, output: model.tree_info[at] }, gains[at]),
  );
  const scores = shape.base_score
    .replace(/[[\]]/g, '')
    .split(',')
    .map((text) => Math.fround(Number(text)));
  const margin = shape.base_score_is_margin ? Number : (objective.margin ?? Number);
  const base = Array.from({ length: outputs }, (_, output) => margin(scores[output] ?? scores[0]));

  const featureCount = shape.num_feature;
  const linear = isLinear ? readLinear(model.weights, featureCount, base) : undefined;
  return {
    origin: `XGBoost ${version.join('.')}`.trim(),
    library: 'XGBoost',
    objective: name,
    classifies: objective.classifies === true,
    forest: {
      convention: 'xgboost',
      featureCount,
      missing: options.missing,
      base: linear?.base ?? base,
      trees,
      scale: 1,
      link: objective.link,
    },
    coefficients: linear?.coefficients,
    importances: meanGains(trees, gains, featureCount),
    names: learner.feature_names.length > 0 ? learner.feature_names : undefined,
    categorical: named ? categoriesOf(learner, model, version, options) : new Map(),
    unseen: model.cats?.enc.length ? 'error' : 'missing',
  };
}
