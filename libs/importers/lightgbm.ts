import { enforceLimit, ScorelineError } from '../core/index.ts';
import { parseDouble } from '../frame/index.ts';
import {
  type Leaf,
  type LinearLeaf,
  type Link,
  type Model,
  packTree,
  type Split,
  shares,
  TREE_LIMITS,
  type Tree,
} from '../ml/index.ts';
import { type Boosted, boostedModel } from './boosted.ts';
import { IMPORT_LIMITS } from './limits.ts';
import { type ImportOptions, refuseUnsupported } from './options.ts';
import { pandasCategories } from './pandas-categories.ts';

type Fields = ReadonlyMap<string, string>;

/** The bits of a split's `decision_type`. The next two bits say what counts as missing. */
const IS_CATEGORICAL = 1;
const DEFAULT_LEFT = 2;
const MISSING = { none: 0, zero: 1, nan: 2 };

const REGRESSIONS = ['regression', 'regression_l1', 'huber', 'fair', 'quantile', 'mape', 'lambdarank', 'rank_xendcg'];
const LINKS = new Map<string, Link>([
  ...REGRESSIONS.map((name): [string, Link] => [name, 'identity']),
  ...['poisson', 'gamma', 'tweedie'].map((name): [string, Link] => [name, 'exp']),
  ['binary', 'logistic'],
  ['multiclass', 'softmax'],
  ['multiclassova', 'logistic'],
  ['cross_entropy', 'logistic'],
  ['cross_entropy_lambda', 'softplus'],
]);
const CLASSIFIERS = ['binary', 'multiclass', 'multiclassova'];

const damaged = (how: string): ScorelineError =>
  new ScorelineError('BAD_MODEL', `The LightGBM model is damaged: ${how}`);

function fieldsOf(block: string): Fields {
  return new Map(
    block.split('\n').map((line) => {
      const at = line.indexOf('=');
      return at < 0 ? [line, ''] : [line.slice(0, at), line.slice(at + 1)];
    }),
  );
}

function numbersIn(fields: Fields, key: string): number[] {
  const text = fields.get(key)?.trim();
  return text ? text.split(/ +/).map((word) => parseDouble(word) ?? Number.NaN) : [];
}

/** By leaf, in a tree of `linear_tree`. */
function linearModels(fields: Fields): LinearLeaf[] {
  const [constants, counts, features, coefficients] = ['leaf_const', 'num_features', 'leaf_features', 'leaf_coeff'].map(
    (key) => numbersIn(fields, key),
  );
  const total = counts.reduce((sum, count) => sum + count, 0);
  const isWhole = counts.length === constants.length && counts.every((count) => Number.isInteger(count) && count >= 0);
  if (!isWhole || features.length !== total || coefficients.length !== total)
    throw damaged('a tree lacks some of the coefficients of its leaves');
  let end = 0;
  return constants.map((constant, leaf) => {
    const start = end;
    end += counts[leaf];
    return { constant, features: features.slice(start, end), coefficients: coefficients.slice(start, end) };
  });
}

function readTree(fields: Fields, output: number, importances: Float64Array): Tree {
  const [features, thresholds, kinds, lefts, rights, leaves, gains, bounds, words] = [
    ...['split_feature', 'threshold', 'decision_type', 'left_child', 'right_child', 'leaf_value'],
    ...['split_gain', 'cat_boundaries', 'cat_threshold'],
  ].map((key) => numbersIn(fields, key));
  const counts = numbersIn(fields, 'leaf_count');
  const linear = fields.get('is_linear') === '1' ? linearModels(fields) : undefined;
  if (linear && linear.length !== leaves.length) throw damaged('a tree lacks the linear models of its leaves');
  let wordsUsed = 0;
  const wordsOf = (index: number): number[] => {
    if (!(bounds[index + 1] <= words.length)) throw damaged(`a tree lacks its set of categories ${index}`);
    const set = words.slice(bounds[index], bounds[index + 1]);
    wordsUsed += set.length;
    // Sets that overlapped could take memory with the square of the file's size.
    if (wordsUsed > words.length) throw damaged('a tree has sets of categories that overlap');
    return set;
  };
  const bitSet = (index: number): number[] =>
    wordsOf(index).flatMap((word, at) =>
      Array.from({ length: 32 }, (_, bit) => bit).flatMap((bit) => ((word >>> bit) & 1 ? 32 * at + bit : [])),
    );

  const read = (node: number): Leaf | Split<number> => {
    if ((node < 0 ? leaves[~node] : kinds[node]) === undefined) throw damaged(`a tree lacks its node ${node}`);
    if (node < 0) return { values: [leaves[~node]], linear: linear?.[~node], cover: counts[~node] };
    const [feature, threshold, left, right] = [features[node], thresholds[node], lefts[node], rights[node]];
    importances[feature] += gains[node] || 0;
    // A value in the set goes right in our trees, and left in LightGBM's. Missing values are never in the set.
    if (kinds[node] & IS_CATEGORICAL)
      return { feature, test: bitSet(threshold), missingLeft: true, left: right, right: left };
    const missing = kinds[node] >> 2;
    const missingLeft = missing === MISSING.none ? threshold >= 0 : (kinds[node] & DEFAULT_LEFT) !== 0;
    return { feature, test: threshold, missingLeft, zeroIsMissing: missing === MISSING.zero, left, right };
  };
  return packTree(features.length > 0 ? 0 : ~0, read, { output });
}

/** The features that are categorical, in order. */
function categoricalSlots(text: string, infos: readonly string[], trees: readonly Fields[]): number[] {
  const declared = /^\[categorical_feature: ?([\d,]*)\]$/m.exec(text)?.[1].split(',').filter(Boolean).map(Number) ?? [];
  const listed = infos.flatMap((info, slot) => (info === 'none' || info.startsWith('[') ? [] : slot));
  const split = trees.flatMap((tree) => {
    const kinds = numbersIn(tree, 'decision_type');
    return numbersIn(tree, 'split_feature').filter((_, node) => kinds[node] & IS_CATEGORICAL);
  });
  return [...new Set([...declared, ...listed, ...split])].sort((a, b) => a - b);
}

/** LightGBM writes a space in a name as an underscore, so `--features` may give the names that the data has. */
function namesOf(header: Fields, { features }: ImportOptions): string[] | undefined {
  const names = header.get('feature_names')?.split(' ');
  // These are what LightGBM calls features that it was given no names for.
  if (names?.every((name, slot) => name === `Column_${slot}`)) return undefined;
  const areGiven = names?.every((name, slot) => name === features?.[slot]?.replaceAll(' ', '_'));
  return areGiven && names?.length === features?.length ? undefined : names;
}

export function importLightGBM(bytes: Buffer, options: ImportOptions): Model {
  return boostedModel(readLightGBM(bytes.toString(), options), options);
}

/** Reads the trees of the first `rounds` rounds. */
export function readLightGBM(
  saved: string,
  options: ImportOptions,
  { rounds = Number.POSITIVE_INFINITY, refuse = refuseUnsupported } = {},
): Boosted {
  const text = saved.replace(/\r\n/g, '\n');
  const end = text.search(/^(?:end of trees|feature[ _]importances:)$/m);
  // The names of categories come last, so a file that is cut after the trees is incomplete too.
  if (end < 0 || /^parameters:$/m.test(text) !== /^end of parameters$/m.test(text)) throw damaged('it is cut short');
  const [header, ...blocks] = text
    .slice(0, end)
    .split(/^Tree=\d+$/m)
    .map(fieldsOf);
  const [objective, ...settings] = (header.get('objective') ?? 'custom').split(' ');
  const link = settings.includes('sqrt') ? 'signedSquare' : LINKS.get(objective);
  refuse('LightGBM', link ? [] : [`the objective ${objective}`]);

  const featureCount = Number(header.get('max_feature_idx')) + 1;
  const outputs = Number(header.get('num_tree_per_iteration') ?? 1);
  if (!link || !(featureCount > 0 && outputs > 0)) throw damaged('its header is not complete');
  enforceLimit(IMPORT_LIMITS.features, featureCount, 'The model');
  enforceLimit(TREE_LIMITS.outputs, outputs, 'The model');
  const listed = numbersIn(header, 'tree_sizes').length || blocks.length;
  if (listed !== blocks.length) throw damaged(`it has ${blocks.length} of its ${listed} trees`);
  const importances = new Float64Array(featureCount);
  const trees = blocks.slice(0, rounds * outputs).map((fields, at) => readTree(fields, at % outputs, importances));
  const sigmoid = Number(settings.find((word) => word.startsWith('sigmoid:'))?.split(':')[1] ?? 1);
  const scale = sigmoid * (header.has('average_output') ? outputs / trees.length : 1);
  const names = namesOf(header, options);
  const infos = header.get('feature_infos')?.split(' ') ?? [];
  const slots = categoricalSlots(text, infos, blocks);

  return {
    origin: 'LightGBM',
    library: 'LightGBM',
    objective,
    classifies: CLASSIFIERS.includes(objective),
    forest: { convention: 'lightgbm', featureCount, base: new Array<number>(outputs).fill(0), trees, scale, link },
    importances: shares(importances),
    names,
    categorical: pandasCategories(text, { names: names ?? options.features, infos, slots }, options),
    unseen: 'missing',
  };
}
