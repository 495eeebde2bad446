import { z } from 'zod';
import { quote, ScorelineError } from '../../../libs/core/index.ts';
import { listFiles } from '../../../libs/formats/index.ts';
import { checkName } from '../../../libs/registry/index.ts';
import { checkSpec, parseSpec } from '../../../libs/spec/index.ts';
import { confine } from '../../common/data-folder.ts';
import { isFinished, type JobRequest, jobSchema, promotionSchema } from '../../jobs/job.ts';
import { nameFromPath } from '../../trainer/auto.ts';
import { specOfJob } from '../../trainer/job-spec.ts';
import { takeText, textOf } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { type Routes, SPEC_TYPES, withBody } from '../openapi.ts';
import { loadPage, pageOf, pageQuery, paginate } from '../paging.ts';

const tags = ['Jobs'];
const params = z.object({ id: z.string() });

const requestSchema = promotionSchema
  .extend({
    spec: z
      .unknown()
      .optional()
      .describe('A pipeline spec, as an object or as YAML text. Its paths are in the data folder.'),
    dataset: jobSchema.shape.dataset,
    label: z.string().min(1).optional().describe('With `dataset` and no `spec`: the column to predict.'),
    name: z.string().optional().describe("The model's name. By default the spec's, or else the data set's."),
  })
  .refine(
    ({ spec, dataset, label }) =>
      spec === undefined ? dataset !== undefined && label !== undefined : label === undefined,
    'needs either a spec, or a dataset and a label',
  );

/** The body is a request, or else a pipeline spec alone, so that a spec file can be sent as it is. */
function readRequest(text: string): z.output<typeof requestSchema> {
  const { raw } = parseSpec(text, z.unknown(), 'body');
  const isSpec = typeof raw === 'object' && raw !== null && 'stages' in raw;
  return isSpec ? { spec: text } : checkSpec(raw, requestSchema, 'body', { code: 'BAD_REQUEST' });
}

async function checked(request: z.output<typeof requestSchema>, dataDir: string): Promise<JobRequest> {
  const { dataset = '', alias, ifBetter } = request;
  const spec = request.spec === undefined ? undefined : await specOfJob(request, dataDir);
  const name = spec?.name ?? request.name ?? nameFromPath(dataset);
  checkName(name);
  if (alias !== undefined) checkName(alias, 'alias');
  if (spec?.trainOn && ifBetter)
    throw new ScorelineError('BAD_REQUEST', 'ifBetter needs held-out rows, which a learner has none of.');
  if (spec && !spec.trainOn && !spec.data)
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

export function jobRoutes(routes: Routes, { jobs, queue, dataDir, logger }: ApiContext): void {
  routes.get(
    '/jobs',
    {
      schema: {
        tags,
        summary: 'List jobs, newest first',
        querystring: pageQuery,
        response: { 200: pageOf('jobs', jobSchema) },
      },
    },
    async ({ query }) => {
      const { keys, next } = paginate(await jobs.ids(), query, 'descending');
      return { jobs: await loadPage(keys, (id) => jobs.find(id)), next };
    },
  );

  routes.get('/jobs/:id', { schema: { tags, summary: 'Get a job', params, response: { 200: jobSchema } } }, (request) =>
    jobs.get(request.params.id),
  );

  routes.delete(
    '/jobs/:id',
    {
      schema: { tags, summary: 'Cancel a job, or forget one that has finished', params, response: { 200: jobSchema } },
    },
    async (request) => {
      const job = await jobs.get(request.params.id);
      if (!isFinished(job)) return jobs.cancel(job.id);
      await jobs.delete(job.id);
      return job;
    },
  );

  withBody(routes, takeText, (scope) =>
    scope.post(
      '/jobs',
      {
        config: { rawBody: { types: SPEC_TYPES, schema: requestSchema } },
        schema: {
          tags,
          summary: 'Queue a training job',
          description: 'The body may also be a pipeline spec alone.',
          response: { 202: jobSchema },
        },
      },
      async (request, reply) => {
        const job = await jobs.create(await checked(readRequest(textOf(request)), dataDir));
        // The job is stored, and trainers look for stored jobs that have no ticket.
        await queue
          .add(job)
          .catch((error: unknown) => logger.warn({ job: job.id, error }, 'The job will be queued late'));
        return reply.code(202).header('location', `/api/v1/jobs/${job.id}`).send(job);
      },
    ),
  );
}
