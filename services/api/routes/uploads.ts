import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { describeLimit, ScorelineError, withCleanup } from '../../../libs/core/index.ts';
import { categoriesSchema, typesSchema } from '../../../libs/importers/index.ts';
import { importedModelSchema } from '../../../libs/ml/index.ts';
import { publishModel } from '../../../libs/models/index.ts';
import { checkName } from '../../../libs/registry/index.ts';
import { acceptFile, saveUpload } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { API_LIMITS } from '../limits.ts';
import { fileBody, type Routes, withBody } from '../openapi.ts';
import { flag, modelParams, versionSchema, viewOfVersion } from '../schemas.ts';

function fromJson<T>(schema: z.ZodType<T>) {
  const parse = (text: string): unknown => {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  };
  return z.string().transform(parse).pipe(schema).optional();
}

const nameList = z
  .string()
  .transform((text) => text.split(','))
  .optional();

const { outputKind, outputName, allowMissing } = importedModelSchema.shape;

const querystring = z.strictObject({
  alias: z.string().optional().describe('Move this alias to the new version.'),
  force: flag.describe('Move it even if the inputs or outputs differ.'),
  features: nameList.describe('Names for the features of a model that has none, with commas between.'),
  pick: z
    .string()
    .optional()
    .describe('For a pickle that holds a dict or a list: the key or the position of the model.'),
  classes: nameList.describe("Names for a classifier's classes in order, with commas between."),
  label: z.string().min(1).optional().describe('The column that holds the label, for live accuracy and `evaluate`.'),
  missing: z.coerce.number().optional().describe('For XGBoost: the value that stood for missing in training.'),
  categories: fromJson(categoriesSchema).describe("JSON that lists each categorical feature's categories."),
  types: fromJson(typesSchema).describe('For Spark: JSON that gives the types of inputs.'),
  outputKind,
  outputName,
  allowMissing: flag.describe(allowMissing.description ?? ''),
});

export function uploadRoutes(routes: Routes, { registry, models, offload }: ApiContext): void {
  let importing = 0;

  withBody(routes, acceptFile, (scope) =>
    scope.post(
      '/models/:name/versions',
      {
        config: fileBody,
        schema: {
          tags: ['Versions'],
          summary: 'Upload a version',
          description:
            'The body is any file that `scoreline import` takes. Zip a model that is a folder, as those of Spark and MLflow are.',
          params: modelParams,
          querystring,
          response: { 201: versionSchema.extend({ warnings: z.array(z.string()) }) },
        },
      },
      ({ params: { name }, query: { alias, force, ...options }, raw }, reply) =>
        withCleanup(async (defer) => {
          checkName(name);
          defer(() => importing--);
          if (++importing > API_LIMITS.imports.max)
            throw new ScorelineError('BUSY', `There are already ${describeLimit(API_LIMITS.imports)}.`);
          const folder = await mkdtemp(join(tmpdir(), 'scoreline-upload-'));
          defer(() => rm(folder, { recursive: true, force: true }));
          const path = join(folder, 'model');
          await saveUpload(raw, path, API_LIMITS.modelUpload);

          const { packed, warnings } = await offload.import({ path, ...options });
          const warn = (message: string): void => void warnings.push(message);
          const published = await publishModel(registry, name, packed, { alias, force, warn });
          await models.refresh(name);
          reply.code(201);
          return { ...viewOfVersion(published), warnings };
        }),
    ),
  );
}
