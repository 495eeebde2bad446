/* What the converters of XGBoost's and LightGBM's Spark models share. */
import { z } from 'zod';
import { counted, enforceLimit, quote, ScorelineError } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import { type Booster, boosterStage } from '../xgboost/linear.ts';
import { type Converted, paramOf, pickParams, type Upstream } from './converter.ts';
import { double } from './linear-algebra.ts';
import type { SavedStage } from './saved.ts';

/** A ranker is a regressor. */
export type Role = 'classifier' | 'regressor';

const COLUMNS = {
  regressor: ['featuresCol', 'labelCol', 'predictionCol'],
  classifier: ['featuresCol', 'labelCol', 'predictionCol', 'probabilityCol', 'rawPredictionCol', 'thresholds'],
};

/** The importer puts the stage's name before the parts. */
export function refuse(_library: string, parts: readonly string[]): void {
  if (parts.length > 0) throw new ScorelineError('UNSUPPORTED', parts.join(' and '));
}

/** The first of these files that the stage has. */
export async function boosterFile(saved: SavedStage, ...paths: string[]): Promise<Buffer> {
  for (const path of paths) {
    const bytes = await saved.bytes(path);
    if (bytes?.length) return bytes;
  }
  throw new ScorelineError(
    'BAD_MODEL',
    `${saved.name} lacks its booster, ${paths[0]}. Copy the whole folder that Spark saved`,
  );
}

/** The value that stands for missing in XGBoost, besides NaN. */
export function missingOf(saved: SavedStage, { options }: Upstream): number | undefined {
  const own = paramOf(saved, 'missing', double.nullish()) ?? Number.NaN;
  if (options.missing !== undefined && !Object.is(options.missing, own))
    options.warn?.(`The model has missing=${own}, so --missing is not used`);
  return Number.isNaN(own) ? undefined : own;
}

export function warnOfExtraOutputs(saved: SavedStage, { options }: Upstream, ...keys: string[]): void {
  for (const [key, name] of Object.entries(pickParams(saved, ...keys)))
    if (name) options.warn?.(`The column ${quote(String(name))} (${key}) is not computed`);
}

export const featuresColOf = (saved: SavedStage): string =>
  paramOf(saved, 'featuresCol', z.string().default('features'));

/** The assembler for a model that takes a list of columns in place of a vector. */
export function assembler(inputCols: readonly string[], outputCol: string, handleInvalid: unknown = 'keep'): Converted {
  return { type: 'VectorAssembler', params: { inputCols, outputCol, handleInvalid }, state: {} };
}

/** Old releases of XGBoost count the features only up to the last that training saw a value for. */
export function widened(booster: Booster, vector: string, upstream: Upstream): Booster {
  const column = upstream.column(vector);
  const { featureCount } = booster.forest;
  const width = column?.type === 'vector' ? column.width : upstream.options.features?.length;
  if (column && width !== undefined && width < featureCount)
    throw new ScorelineError(
      'BAD_MODEL',
      `The booster has ${counted(featureCount, 'feature')}, but the vector ${quote(vector)} has ${width}`,
    );
  return withWidth(booster, width);
}

export function withWidth(booster: Booster, width = 0): Booster {
  const { forest, importances, coefficients } = booster;
  if (width <= forest.featureCount) return booster;
  enforceLimit(IMPORT_LIMITS.features, width * (coefficients?.length ?? 1), 'The model');
  const padded = (values: readonly number[]): number[] => Array.from({ length: width }, (_, at) => values[at] ?? 0);
  return {
    ...booster,
    forest: { ...forest, featureCount: width },
    importances: padded(importances),
    coefficients: coefficients?.map(padded),
  };
}

/** The stage that scores the booster. The model's class decides whether it gives classes or a number. */
export function predictor(saved: SavedStage, role: Role, booster: Booster, params: object = {}): Converted {
  const { objective, forest, origin } = booster;
  if (role === 'regressor' && forest.base.length > 1)
    throw new ScorelineError('UNSUPPORTED', `the objective ${objective}, which does not give one number`);
  if (role === 'classifier' && !booster.classifies && forest.link !== 'logistic')
    throw new ScorelineError('UNSUPPORTED', `the objective ${objective}, which does not give probabilities`);
  return {
    ...boosterStage(booster, role === 'classifier'),
    params: { ...pickParams(saved, ...COLUMNS[role]), ...params },
    width: forest.featureCount,
    origin,
  };
}
