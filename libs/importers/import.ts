import { rm } from 'node:fs/promises';
import { basename } from 'node:path';
import { messageOf, ScorelineError } from '../core/index.ts';
import type { Model } from '../ml/index.ts';
import { withLabels } from './labels.ts';
import { isSpark, openPath, type Source } from './open.ts';
import type { ImportOptions } from './options.ts';
import type { PyObject } from './python/index.ts';
import { type Bundle, listing, pickedKeys } from './sklearn/bundle.ts';
import { convertChain, isTransformer, type OpenModel } from './sklearn/chain.ts';
import { importSpark, type SparkFolder } from './spark/import.ts';

const isBundle = (source: Source): source is Bundle => typeof source !== 'function' && !isSpark(source);

/** A model that was trained on a scaler's results gives wrong answers without that scaler. */
function warnOfUnused({ estimators }: Bundle, used: readonly unknown[], { warn }: ImportOptions): void {
  const unused = [...estimators].filter(([, estimator]) => !used.includes(estimator) && isTransformer(estimator));
  if (unused.length > 0)
    warn?.(
      `The file also holds ${listing(unused)}, which is not applied. If the model needs it, give both: --pick ${unused[0][0]},KEY`,
    );
}

async function importChain(paths: readonly string[], options: ImportOptions, temporary: string[]): Promise<Model> {
  const sources = new Map<string, Source>();
  const steps: (PyObject | SparkFolder | OpenModel)[] = [];
  let isPickUsed = false;
  for (const [at, path] of paths.entries()) {
    const pick = typeof options.pick === 'string' ? options.pick : options.pick?.[at];
    try {
      const source = sources.get(path) ?? (await openPath(path, temporary));
      sources.set(path, source);
      if (!isBundle(source)) steps.push(source);
      else steps.push(...pickedKeys(source, pick).flatMap((key) => source.estimators.get(key) ?? []));
      isPickUsed ||= pick !== undefined && isBundle(source) && !source.estimators.has('');
    } catch (cause) {
      if (paths.length === 1 || !(cause instanceof ScorelineError) || cause.code === 'FILE_NOT_FOUND') throw cause;
      throw new ScorelineError(cause.code, `${basename(path)}: ${cause.message}`, { cause });
    }
  }
  if (steps.length === 0) throw new ScorelineError('UNSUPPORTED', 'The file holds a list of names, and no model');
  if (!isPickUsed && [options.pick].flat().some((pick) => pick !== undefined))
    throw new ScorelineError('BAD_USAGE', '--pick applies to a pickle that holds a dict or a list');
  if (steps.every(isSpark)) return importSpark(steps, options);
  const bundles = [...sources.values()].filter(isBundle);
  for (const bundle of bundles) warnOfUnused(bundle, steps, options);
  const features = options.features ?? bundles.find((bundle) => bundle.features)?.features;
  const opened = steps.map((step) => (isSpark(step) ? (own: ImportOptions) => importSpark([step], own) : step));
  return convertChain(opened, { ...options, features });
}

/**
 * Recognises a saved model's format, and converts it. Several paths are a chain, such as a scaler and then a model. Whatever
 * cannot be reproduced exactly is refused.
 */
export async function importModel(paths: string | readonly string[], options: ImportOptions = {}): Promise<Model> {
  const temporary: string[] = [];
  try {
    const model = await importChain([paths].flat(), options, temporary).catch((cause: unknown) => {
      // A converter trusts whatever passed its schema, so an unexpected error inside it also means a damaged model.
      if (cause instanceof ScorelineError || (cause instanceof Error && 'syscall' in cause)) throw cause;
      throw new ScorelineError('BAD_MODEL', `The model is damaged: ${messageOf(cause)}`, { cause });
    });
    if (options.missing !== undefined && !model.details.origin?.includes('XGBoost'))
      throw new ScorelineError('BAD_USAGE', '--missing applies to XGBoost models only');
    return withLabels(model, options);
  } finally {
    await Promise.all(temporary.map((folder) => rm(folder, { recursive: true, force: true })));
  }
}
