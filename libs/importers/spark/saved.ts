import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { enforceLimit, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { readParquetRows } from '../../formats/index.ts';
import { ML_LIMITS } from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';

const plain = z.record(z.string(), z.unknown());
const metadataSchema = z.object({
  class: z.string(),
  sparkVersion: z.string(),
  paramMap: plain,
  defaultParamMap: plain.optional(),
  numFeatures: z.int().min(1).max(IMPORT_LIMITS.features.max).optional(),
  numTrees: z.int().optional(),
  numClasses: z.int().min(1).max(ML_LIMITS.classes.max).optional(),
});

/** A stage as Spark saved it. */
export interface SavedStage
  extends Pick<z.output<typeof metadataSchema>, 'sparkVersion' | 'numFeatures' | 'numTrees' | 'numClasses'> {
  /** Its class, without the package if it is Spark's own. */
  readonly name: string;
  /** Its parameters, including the defaults that were saved. */
  readonly params: Readonly<Record<string, unknown>>;
  /** The rows of one of its Parquet folders. */
  rows<Row>(schema: z.ZodType<Row>, part?: string): Promise<Row[]>;
}

export const isSparkFolder = (folder: string): boolean => existsSync(join(folder, 'metadata'));

async function readSaved(folder: string): Promise<SavedStage> {
  const shown = basename(folder);
  const files = await readdir(join(folder, 'metadata')).catch(() => []);
  const parts = files
    .filter((name) => name.startsWith('part-'))
    .map((name) => readFile(join(folder, 'metadata', name), 'utf8'));
  let json: unknown;
  try {
    json = JSON.parse((await Promise.all(parts)).join(''));
  } catch {
    throw new ScorelineError(
      'BAD_MODEL',
      `${shown}/metadata is missing or cut short. Copy the whole folder that Spark saved`,
    );
  }
  const { paramMap, defaultParamMap, ...metadata } = checkSpec(json, metadataSchema, `${shown}/metadata`, {
    code: 'BAD_MODEL',
  });
  return {
    ...metadata,
    name: metadata.class.replace(/^(?:org\.apache\.spark|pyspark)\.ml\.(?:\w+\.)?/, ''),
    params: { ...defaultParamMap, ...paramMap },
    async rows(schema, part = 'data') {
      const where = `${shown}/${part}`;
      const rows = await readParquetRows(join(folder, part)).catch((cause: unknown) => {
        throw new ScorelineError('BAD_MODEL', `${where} cannot be read: ${messageOf(cause)}`, { cause });
      });
      return checkSpec(rows, z.array(schema).min(1), where, { code: 'BAD_MODEL' });
    },
  };
}

/** The stages of a pipeline, a tuner's best model or a bare model, with nested pipelines flattened. */
export async function readStages(folder: string, depth = 0): Promise<SavedStage[]> {
  enforceLimit(IMPORT_LIMITS.nesting, depth, 'The model');
  const saved = await readSaved(folder);
  if (['CrossValidatorModel', 'TrainValidationSplitModel'].includes(saved.name))
    return readStages(join(folder, 'bestModel'), depth + 1);
  if (saved.name === 'Pipeline')
    throw new ScorelineError(
      'UNSUPPORTED',
      'This is a Pipeline that has not been fitted. Save the model that its fit returns',
    );
  if (saved.name !== 'PipelineModel') return [saved];

  const uids = checkSpec(saved.params.stageUids, z.array(z.string()), 'stageUids', { code: 'BAD_MODEL' });
  const present = await readdir(join(folder, 'stages')).catch(() => []);
  const stages: SavedStage[] = [];
  for (const [index, uid] of uids.entries()) {
    // Chosen from the listing, so that a uid cannot lead out of the folder.
    const name = present.find((own) => own.replace(/^0+(?=\d)/, '') === `${index}_${uid}`);
    if (name === undefined)
      throw new ScorelineError('BAD_MODEL', `The folder of stage ${index}, ${quote(uid)}, is missing`);
    stages.push(...(await readStages(join(folder, 'stages', name), depth + 1)));
    enforceLimit(ML_LIMITS.stages, stages.length, 'The model');
  }
  return stages;
}
