import { counted, ScorelineError } from '../../libs/core/index.ts';
import { collect, readData } from '../../libs/formats/index.ts';
import {
  categoriesSchema,
  type ImportOptions,
  importModel,
  typesSchema,
  type Verification,
  verifyModel,
} from '../../libs/importers/index.ts';
import type { Model } from '../../libs/ml/index.ts';
import { publishModel } from '../../libs/models/index.ts';
import { checkName } from '../../libs/registry/index.ts';
import { checkSpec, readSpec } from '../../libs/spec/index.ts';
import { dataOptionsOf } from './data-options.ts';
import { publishedResult } from './model-tables.ts';
import { openForModel } from './open-for-model.ts';
import { type OutputFlags, type Reporter, reporting, withRegistry } from './output.ts';

interface Flags extends OutputFlags, Pick<ImportOptions, 'features' | 'missing'> {
  readonly registry: string;
  readonly name: string;
  readonly alias?: string;
  readonly force?: boolean;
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

export function importCommand(path: string, flags: Flags): Promise<void> {
  checkName(flags.name);
  if (flags.verify && flags.verify.length !== 2)
    throw new ScorelineError('BAD_USAGE', '--verify takes two files: DATA and EXPECTED.');
  return reporting(flags, async (reporter) => {
    const categories =
      flags.categories === undefined ? undefined : (await readSpec(flags.categories, categoriesSchema)).value;
    const types = checkSpec(flags.types ?? {}, typesSchema, '--types', { code: 'BAD_USAGE' });
    const model = await importModel(path, { ...flags, categories, types, warn: reporter.warn }).catch(
      (cause: unknown) => {
        if (!(cause instanceof ScorelineError) || cause.code === 'FILE_NOT_FOUND') throw cause;
        throw new ScorelineError(cause.code, `${path}: ${cause.message}`, { cause });
      },
    );
    const verified = flags.verify && (await verify(model, flags.verify, flags, reporter));
    const published = await withRegistry(
      flags.registry,
      (registry) => publishModel(registry, flags.name, model, flags),
      reporter,
    );
    return publishedResult(published, { origin: model.details.origin, inputs: model.signature.inputs, verified });
  });
}
