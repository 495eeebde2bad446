import { z } from 'zod';
import { isFinished, jobSchema } from '../../../libs/jobs/index.ts';
import { acceptText, isLongSpec, textOf } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { type Routes, SPEC_TYPES, withBody } from '../openapi.ts';
import { loadPage, pageOf, pageQuery, paginate } from '../paging.ts';
import { jobRequestSchema, parseJobRequest } from '../request-parsers.ts';

const tags = ['Jobs'];
const params = z.object({ id: z.string() });

export function jobRoutes(routes: Routes, { jobs, queue, dataDir, logger, offload }: ApiContext): void {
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

  withBody(routes, acceptText, (scope) =>
    scope.post(
      '/jobs',
      {
        config: { rawBody: { types: SPEC_TYPES, schema: jobRequestSchema } },
        schema: {
          tags,
          summary: 'Queue a training job',
          description: 'The body may also be a pipeline spec alone.',
          response: { 202: jobSchema },
        },
      },
      async (request, reply) => {
        const sent = { text: textOf(request), dataDir };
        const job = await jobs.create(
          await (isLongSpec(sent.text) ? offload.runExclusive('parseJobRequest', sent) : parseJobRequest(sent)),
        );
        // The job is stored, and trainers look for stored jobs that are not in the queue.
        await queue
          .add(job)
          .catch((error: unknown) => logger.warn({ job: job.id, error }, 'The job will be queued late'));
        return reply.code(202).header('location', `/api/v1/jobs/${job.id}`).send(job);
      },
    ),
  );
}
