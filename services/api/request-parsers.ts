import { z } from 'zod';
import { confine } from '../../libs/connectors/index.ts';
import { quote, ScorelineError } from '../../libs/core/index.ts';
import { type StreamSpec, streamSpecSchema } from '../../libs/engine/index.ts';
import { listFiles, openData } from '../../libs/formats/index.ts';
import { Verdicts } from '../../libs/frame/index.ts';
import { type JobRequest, jobSchema, promotionSchema, specOfJob } from '../../libs/jobs/index.ts';
import { checkName } from '../../libs/registry/index.ts';
import { checkSpec, parseSpec } from '../../libs/spec/index.ts';
import { nameFromPath, needsData } from '../../libs/training/index.ts';

// These parse the specs and files that callers send. They take and return plain data, so that a subprocess can run them.

export const jobRequestSchema = promotionSchema
  .extend({
    spec: z
      .unknown()
      .optional()
      .describe('A pipeline spec, as an object or as YAML text. Its paths are in the data folder.'),
    dataset: jobSchema.shape.dataset,
    label: z.string().min(1).optional().describe('With `dataset` and no `spec`: the column to predict.'),
    keys: jobSchema.shape.keys,
    time: jobSchema.shape.time,
    name: z.string().optional().describe("The model's name. By default the spec's, or else the data set's."),
  })
  .refine(
    ({ spec, dataset, label }) =>
      spec === undefined ? dataset !== undefined && label !== undefined : label === undefined,
    'needs either a spec, or a dataset and a label',
  )
  .refine(
    ({ label, keys, time }) => label !== undefined || (keys === undefined && time === undefined),
    'can have keys and time only with a label. A spec has its own windows and split',
  );

/** The body is a request, or else a pipeline spec alone, so that a spec file can be sent as it is. */
function parseJobBody(text: string): z.output<typeof jobRequestSchema> {
  const { raw } = parseSpec(text, z.unknown(), 'body');
  const isSpec = typeof raw === 'object' && raw !== null && 'stages' in raw;
  return isSpec ? { spec: text } : checkSpec(raw, jobRequestSchema, 'body', { code: 'BAD_REQUEST' });
}

async function validateJob(request: z.output<typeof jobRequestSchema>, dataDir: string): Promise<JobRequest> {
  const { dataset = '', alias, ifBetter } = request;
  const spec = request.spec === undefined ? undefined : await specOfJob(request, dataDir);
  const name = spec?.name ?? request.name ?? nameFromPath(dataset);
  checkName(name);
  if (alias !== undefined) checkName(alias, 'alias');
  if (spec?.trainOn && ifBetter)
    throw new ScorelineError('BAD_REQUEST', 'ifBetter needs held-out rows, which a learner has none of.');
  if (spec && !spec.trainOn && !spec.data && needsData(spec))
    throw new ScorelineError('BAD_SPEC', 'The spec has no data. Add data.path, or send a dataset.');

  const path = spec ? spec.data?.path : dataset;
  if (path !== undefined) {
    await confine(dataDir, path);
    if ((await listFiles(path, dataDir)).length === 0)
      throw new ScorelineError(
        'FILE_NOT_FOUND',
        `There is no data set ${quote(path)}. Upload it with PUT /api/v1/datasets/NAME.`,
      );
  }
  return { ...request, name, dataset: path, kind: spec?.trainOn ? 'learn' : 'train' };
}

export function parseJobRequest({ text, dataDir }: { text: string; dataDir: string }): Promise<JobRequest> {
  return validateJob(parseJobBody(text), dataDir);
}

/** `written` is the spec as it was sent, with its name and without defaults. */
export function parseStreamRequest({ text, name }: { text: string; name: string }): {
  spec: StreamSpec;
  written: unknown;
} {
  const named = (sent: unknown): unknown => (sent?.constructor === Object ? { name, ...sent } : sent);
  const { value: spec, raw } = parseSpec(text, z.preprocess(named, streamSpecSchema), 'body');
  if (spec.name === name) return { spec, written: named(raw) };
  throw new ScorelineError('BAD_SPEC', `The spec is named ${quote(spec.name)}, but the path names ${quote(name)}.`);
}

export async function datasetColumns({ name, dataDir }: { name: string; dataDir: string }): Promise<string[]> {
  const data = await openData({ path: name }, { baseDir: dataDir });
  if (data.names) return [...data.names];
  for await (const batch of data.batches())
    return [...(await batch.decode(undefined, new Verdicts(batch.length))).names];
  return [];
}
