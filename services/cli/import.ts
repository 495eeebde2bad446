import { counted, ScorelineError } from '../../libs/core/index.ts';
import { collect, openData, readData } from '../../libs/formats/index.ts';
import {
  categoriesSchema,
  type ImportOptions,
  importModel,
  typesSchema,
  type Verification,
  verifyModel,
} from '../../libs/importers/index.ts';
import type { Model } from '../../libs/ml/index.ts';
import { checkName } from '../../libs/registry/index.ts';
import { checkSpec, readSpec } from '../../libs/spec/index.ts';
import type { DecisionSpec } from '../../libs/training/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { publishedResult } from './model-tables.ts';
import { openForModel } from './open-for-model.ts';
import { type OutputFlags, type Reporter, reporting, withRegistry } from './output.ts';
import { publish } from './publish.ts';

interface Flags extends OutputFlags, Pick<ImportOptions, 'features' | 'missing' | 'pick' | 'classes' | 'label'> {
  readonly registry: string;
  readonly name: string;
  readonly alias?: string;
  readonly force?: boolean;
  readonly data?: string;
  readonly positive?: string;
  readonly threshold?: DecisionSpec['threshold'];
  readonly categories?: string;
  readonly types?: Record<string, string>;
  readonly verify?: readonly string[];
  readonly tolerance?: number;
}

async function verify(model: Model, files: readonly string[], flags: Flags, reporter: Reporter): Promise<Verification> {
  const [path, expectedPath] = files;
  const data = await openForModel(model, { path, mode: 'failFast', ...(await dataOptionsOf(flags)) }, reporter);
  const frame = await collect(data, { fields: model.plan().reads });
  const { frame: expected } = await readData({ path: expectedPath }, reporter);
  const verified = await verifyModel(model, frame, expected, flags.tolerance);
  reporter.note(
    `Verified ${counted(verified.rows, 'row')}: the largest difference is ${verified.largestDifference.toPrecision(2)}`,
  );
  return verified;
}

async function convert(paths: readonly string[], flags: Flags, warn: (message: string) => void): Promise<Model> {
  const categories =
    flags.categories === undefined ? undefined : (await readSpec(flags.categories, categoriesSchema)).value;
  const types = checkSpec(flags.types ?? {}, typesSchema, '--types', { code: 'BAD_USAGE' });
  return importModel(paths, { ...flags, categories, types, warn }).catch((cause: unknown) => {
    if (!(cause instanceof ScorelineError) || cause.code === 'FILE_NOT_FOUND' || paths.length > 1) throw cause;
    throw new ScorelineError(cause.code, `${paths[0]}: ${cause.message}`, { cause });
  });
}

/** The model, with any names that it lacks taken from the data. */
async function convertWithData(
  paths: readonly string[],
  path: string,
  flags: Flags,
  reporter: Reporter,
): Promise<Model> {
  const { featuresFrom } = await import('../../libs/training/index.ts');
  const options = { path, mode: 'failFast', ...(await dataOptionsOf(flags)) } as const;
  const unread = await openData(options);
  // They are held back, since they would name features that are about to be renamed.
  const warnings: string[] = [];
  let model = await convert(paths, flags, (message) => warnings.push(message));
  const features = flags.features ? undefined : await featuresFrom(model, unread, flags.label);
  if (features) {
    reporter.note(`The model has no feature names, so it takes those of ${path} in order: ${features.join(', ')}`);
    model = await convert(paths, { ...flags, features }, reporter.warn);
  } else for (const warning of warnings) reporter.warn(warning);
  return model;
}

/** The model with its positive class and threshold, and measured on any data. */
async function complete(model: Model, flags: Flags, reporter: Reporter): Promise<Model> {
  const { data: path, positive: positiveClass, threshold } = flags;
  if ((path ?? positiveClass ?? threshold) === undefined) return model;
  const { decide, measureImport } = await import('../../libs/training/index.ts');
  if (path === undefined) return decide(model, { positiveClass, threshold }, reporter);
  const data = await openForModel(model, { path, mode: 'failFast', ...(await dataOptionsOf(flags)) }, reporter);
  return measureImport(model, data, flags.label !== undefined, reporter, { positiveClass, threshold });
}

export function importCommand(paths: readonly string[], flags: Flags): Promise<void> {
  checkName(flags.name);
  if (flags.verify && flags.verify.length !== 2)
    throw new ScorelineError('BAD_USAGE', '--verify takes two files: DATA and EXPECTED.');
  return reporting(flags, async (reporter) => {
    const converted = await (flags.data === undefined
      ? convert(paths, flags, reporter.warn)
      : convertWithData(paths, flags.data, flags, reporter));
    const model = await complete(converted, flags, reporter);
    // The source library's predictions are those of the model with no threshold of ours.
    const verified =
      flags.verify && (await verify(flags.threshold === undefined ? model : converted, flags.verify, flags, reporter));
    const published = await withRegistry(
      flags.registry,
      (registry) => publish(registry, flags.name, model, flags, reporter),
      reporter,
    );
    return publishedResult(published, { origin: model.details.origin, inputs: model.signature.inputs, verified });
  });
}
