import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { lstat, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { quote, ScorelineError } from '../../../libs/core/index.ts';
import { acceptFile, saveUpload } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { API_LIMITS } from '../limits.ts';
import { fileBody, noContent, type Routes, withBody } from '../openapi.ts';
import { loadPage, pageOf, pageQuery, paginate } from '../paging.ts';

const tags = ['Data sets'];
const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._-]{0,79}$/u;
const params = z.object({
  name: z
    .string()
    .regex(
      NAME,
      'must start with a letter or digit, and have up to 80 letters, digits, spaces, dots, underscores and hyphens',
    ),
});

const datasetSchema = z.object({ name: z.string(), size: z.int().describe('In bytes.'), updatedAt: z.string() });
const columnsSchema = z.object({ columns: z.array(z.string()) });

export type DatasetView = z.output<typeof datasetSchema>;

export function datasetRoutes(routes: Routes, { dataDir, jobs, offload }: ApiContext): void {
  /** A link is never a data set, so none is followed. */
  async function find(name: string): Promise<DatasetView | undefined> {
    const stats = await lstat(join(dataDir, name)).catch(() => undefined);
    return stats?.isFile() ? { name, size: stats.size, updatedAt: stats.mtime.toISOString() } : undefined;
  }

  async function get(name: string): Promise<DatasetView> {
    const found = await find(name);
    if (found) return found;
    throw new ScorelineError('NOT_FOUND', `There is no data set ${quote(name)}.`);
  }

  async function refuseIfUsed(name: string): Promise<void> {
    const user = (await jobs.unfinished()).find(({ dataset }) => dataset === name);
    if (user)
      throw new ScorelineError('IN_USE', `The job ${user.id} is using ${quote(name)}. Wait for it, or cancel it.`);
  }

  routes.get(
    '/datasets',
    {
      schema: {
        tags,
        summary: 'List data sets',
        querystring: pageQuery,
        response: { 200: pageOf('datasets', datasetSchema) },
      },
    },
    async ({ query }) => {
      const files = (await readdir(dataDir, { withFileTypes: true })).filter(
        (entry) => entry.isFile() && NAME.test(entry.name),
      );
      const { keys, next } = paginate(
        files.map(({ name }) => name),
        query,
      );
      return { datasets: await loadPage(keys, find), next };
    },
  );

  routes.get(
    '/datasets/:name',
    { schema: { tags, summary: 'Get a data set', params, response: { 200: datasetSchema } } },
    (request) => get(request.params.name),
  );

  routes.get(
    '/datasets/:name/columns',
    { schema: { tags, summary: "List a data set's columns", params, response: { 200: columnsSchema } } },
    async (request) => {
      const { name } = await get(request.params.name);
      return { columns: await offload.runExclusive('datasetColumns', { name, dataDir }) };
    },
  );

  routes.delete(
    '/datasets/:name',
    { schema: { tags, summary: 'Delete a data set', params, response: { 204: noContent } } },
    async (request, reply) => {
      const { name } = await get(request.params.name);
      await refuseIfUsed(name);
      await rm(join(dataDir, name));
      return reply.code(204).send();
    },
  );

  withBody(routes, acceptFile, (scope) =>
    scope.put(
      '/datasets/:name',
      {
        config: fileBody,
        schema: { tags, summary: 'Upload a data set', params, response: { 200: datasetSchema, 201: datasetSchema } },
      },
      async (request, reply) => {
        const { name } = request.params;
        const before = await find(name);
        if (!before && existsSync(join(dataDir, name)))
          throw new ScorelineError('CONFLICT', `${quote(name)} is a folder or a link. Choose another name.`);
        await refuseIfUsed(name);
        // Hidden until it is whole, so that no job or stream reads part of it.
        const draft = join(dataDir, `.upload-${randomUUID()}`);
        try {
          await saveUpload(request.raw, draft, API_LIMITS.datasetUpload);
          await rename(draft, join(dataDir, name));
        } finally {
          await rm(draft, { force: true });
        }
        return reply.code(before ? 200 : 201).send(await get(name));
      },
    ),
  );
}
