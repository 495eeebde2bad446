/* The LightGBM models of SynapseML and MMLSpark. */
import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import type { Boosted } from '../boosted.ts';
import { readLightGBM } from '../lightgbm.ts';
import {
  boosterFile,
  featuresColOf,
  predictor,
  type Role,
  refuse,
  warnOfExtraOutputs,
  widened,
} from './booster-stage.ts';
import { paramOf, type SparkConverter, type Upstream } from './converter.ts';
import { javaOptionalDoubles, javaText, javaTextStarting } from './java-objects.ts';
import type { SavedStage } from './saved.ts';
import { storageOf } from './storage.ts';

/** MMLSpark before 1.0 saves no params, but its constructor's arguments: the uid, the booster, and then these. */
const ARGUMENTS = {
  regressor: ['labelCol', 'featuresCol', 'predictionCol'],
  classifier: ['labelCol', 'featuresCol', 'predictionCol', 'probabilityCol', 'rawPredictionCol', 'thresholds'],
};

const damaged = (saved: SavedStage, what: string): ScorelineError =>
  new ScorelineError('BAD_MODEL', `${saved.name} is damaged or cut short: ${what} cannot be read`);

async function withArguments(saved: SavedStage, role: Role): Promise<SavedStage> {
  if (!(await saved.bytes('data_0'))) return saved;
  const params: Record<string, unknown> = {};
  for (const [index, key] of ARGUMENTS[role].entries()) {
    const path = `data_${index + 2}`;
    const bytes = await saved.bytes(path);
    const value = bytes && (key === 'thresholds' ? javaOptionalDoubles(bytes) : javaText(bytes));
    if (value === undefined) throw damaged(saved, `its ${key} in ${path}`);
    params[key] = value ?? undefined;
  }
  return { ...saved, params };
}

/** The trees of `numIterations` rounds, from `startIteration`. */
function readRounds(saved: SavedStage, text: string): Boosted {
  const first = Math.max(0, paramOf(saved, 'startIteration', z.int().default(0)));
  const count = paramOf(saved, 'numIterations', z.int().default(-1));
  const read = readLightGBM(text, {}, { rounds: count > 0 ? first + count : undefined, refuse });
  if (first === 0) return read;
  const { trees, base, scale } = read.forest;
  const used = trees.slice(first * base.length);
  refuse('LightGBM', used.length === 0 ? [`startIteration ${first}, which leaves no trees`] : []);
  // A random forest gives the mean of the trees in use.
  const share = /^average_output$/m.test(text) ? trees.length / used.length : 1;
  return { ...read, forest: { ...read.forest, trees: used, scale: scale * share } };
}

/** Spark hands LightGBM only as many entries of a sparse row as are not zero, though it trains on them all. */
function warnOfLostEntries(saved: SavedStage, upstream: Upstream): void {
  const storage = storageOf(featuresColOf(saved), upstream, saved.sparkVersion);
  const mayLose =
    storage.form === 'unknown' ? storage.stage === 'FeatureHasher' : 'column' in storage && storage.storesZeros;
  if (mayLose)
    upstream.options.warn?.(
      "A sparse row of these features can store a zero, and SynapseML's transform then loses the row's last entries. Such rows are scored whole, as in training, so they differ from Spark's",
    );
}

export const synapseLightGBM =
  (role: Role): SparkConverter =>
  async (stage, upstream) => {
    const saved = await withArguments(stage, role);
    const bytes = await boosterFile(saved, 'complexParams/lightGBMBooster', 'data_1');
    const text = javaTextStarting(bytes, 'tree\n');
    if (text === undefined) throw damaged(saved, 'its booster');
    // A vector holds the codes of its categories, so the names that pandas gave them do not matter.
    const booster = readRounds(saved, text.replace(/^pandas_categorical:.*$/m, ''));
    warnOfExtraOutputs(saved, upstream, 'leafPredictionCol', 'featuresShapCol');
    warnOfLostEntries(saved, upstream);
    return predictor(saved, role, widened(booster, featuresColOf(saved), upstream));
  };
