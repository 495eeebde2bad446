/* The models of xgboost.spark, XGBoost's own package for PySpark. It makes every vector dense, unless 0 is missing. */
import { z } from 'zod';
import { parseXGBoost, readXGBoost, type Stopping } from '../xgboost/import.ts';
import type { SavedXGBoost } from '../xgboost/schema.ts';
import {
  assembler,
  boosterFile,
  featuresColOf,
  missingOf,
  predictor,
  type Role,
  refuse,
  warnOfExtraOutputs,
  widened,
} from './booster-stage.ts';
import { paramOf, type SparkConverter } from './converter.ts';
import type { SavedStage } from './saved.ts';

const count = z.int().min(0);

/** The rounds that were asked for, or else those up to the best. */
function stoppingOf(saved: SavedStage, { learner }: SavedXGBoost): Stopping {
  const [first, end] = paramOf(saved, 'iteration_range', z.tuple([count, count]).nullish()) ?? [0, 0];
  refuse('XGBoost', first > 0 ? ['an iteration_range that does not start at 0'] : []);
  refuse('XGBoost', saved.params.ntree_limit ? ['ntree_limit. Set iteration_range in its place'] : []);
  return { best_iteration: end > 0 ? end - 1 : learner.attributes.best_iteration };
}

export const pythonXGBoost =
  (role: Role): SparkConverter =>
  async (saved, upstream) => {
    refuse('XGBoost', saved.params.base_margin_col ? ['base_margin_col, a margin that comes with each row'] : []);
    // The JSON is cut into lines of one length, wherever that falls.
    const lines = await boosterFile(saved, 'model');
    const model = parseXGBoost(Buffer.from(lines.toString().replaceAll('\n', '')));
    const read = readXGBoost(model, {}, { stopping: stoppingOf(saved, model), refuse, named: false });
    const booster = { ...read, forest: { ...read.forest, missing: missingOf(saved, upstream) } };
    warnOfExtraOutputs(saved, upstream, 'pred_contrib_col');

    const columns = paramOf(saved, 'features_cols', z.array(z.string()).nullish()) ?? [];
    if (columns.length === 0) return predictor(saved, role, widened(booster, featuresColOf(saved), upstream));
    const featuresCol = `${saved.metadata.uid}_features`;
    return [assembler(columns, featuresCol), predictor(saved, role, booster, { featuresCol })];
  };
