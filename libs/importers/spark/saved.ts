import { existsSync } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { enforceLimit, messageOf, quote, ScorelineError } from '../../core/index.ts';
import { readParquetRows } from '../../formats/index.ts';
import { ML_LIMITS } from '../../ml/index.ts';
import { checkSpec } from '../../spec/index.ts';
import { parseLaxJson } from '../lax-json.ts';
import { IMPORT_LIMITS } from '../limits.ts';

/** Python writes these as bare words, and Scala as text. */
const SPARK_SPELLINGS = { NaN: '"NaN"', Infinity: '"Inf"', '-Infinity': '"-Inf"' };

const plain = z.record(z.string(), z.unknown());
const metadataSchema = z.object({
  class: z.string(),
  sparkVersion: z.string(),
  // MMLSpark writes an empty map as text.
  paramMap: plain.or(z.literal('{}').transform(() => ({}))),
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
  /** The whole of its metadata file, where some stages keep more. */
  readonly metadata: Readonly<Record<string, unknown>>;
  /** The rows of one of its Parquet folders. */
  rows<Row>(schema: z.ZodType<Row>, part?: string): Promise<Row[]>;
  /** One of its files, or the part files of one of its folders joined. Undefined if it has no such thing. */
  bytes(path: string): Promise<Buffer | undefined>;
  /** The stages of a model that is saved in one of its folders. */
  stages(path: string): Promise<SavedStage[]>;
}

export const isSparkFolder = (folder: string): boolean => existsSync(join(folder, 'metadata'));

async function readParts(path: string): Promise<Buffer | undefined> {
  const stats = await stat(path).catch(() => undefined);
  if (!stats) return undefined;
  const names = stats.isDirectory() ? (await readdir(path)).filter((name) => name.startsWith('part-')).sort() : [''];
  const files = names.map((name) => join(path, name));
  const sizes = await Promise.all(files.map(async (file) => (await stat(file)).size));
  enforceLimit(
    IMPORT_LIMITS.fileBytes,
    sizes.reduce((sum, size) => sum + size, 0),
    'The model',
  );
  return Buffer.concat(await Promise.all(files.map((file) => readFile(file))));
}

async function readSaved(folder: string, depth: number): Promise<SavedStage> {
  const shown = basename(folder);
  const text = String((await readParts(join(folder, 'metadata'))) ?? '');
  let json: unknown;
  try {
    json = parseLaxJson(text, SPARK_SPELLINGS);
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
    metadata: plain.parse(json),
    bytes: (path) => readParts(join(folder, path)),
    stages: (path) => readStages(join(folder, path), depth + 1),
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
  const saved = await readSaved(folder, depth);
  if (['CrossValidatorModel', 'TrainValidationSplitModel'].includes(saved.name)) return saved.stages('bestModel');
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
    stages.push(...(await saved.stages(join('stages', name))));
    enforceLimit(ML_LIMITS.stages, stages.length, 'The model');
  }
  return stages;
}
