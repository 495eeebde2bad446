import type { FastifyReply } from 'fastify';
import type { ModelSummary } from '../../../libs/models/index.ts';
import type { ApiContext } from '../context.ts';
import { binary, noContent, type Routes } from '../openapi.ts';
import { numberedPageQuery, pageOf } from '../paging.ts';
import { modelParams, versionParam, versionSchema, viewOfVersion } from '../schemas.ts';

const tags = ['Versions'];
const params = modelParams.extend({ version: versionParam });

export function versionRoutes(routes: Routes, { registry, models }: ApiContext): void {
  routes.get(
    '/models/:name/versions',
    {
      schema: {
        tags,
        summary: 'List versions, newest first',
        params: modelParams,
        querystring: numberedPageQuery,
        response: { 200: pageOf('versions', versionSchema) },
      },
    },
    async ({ params: { name }, query: { limit, after = Number.POSITIVE_INFINITY } }) => {
      const older = (await registry.model(name)).versions.filter((version) => version < after);
      const page = older.slice(-limit);
      const versions = await registry.versions<ModelSummary>(name, page);
      return { versions: versions.reverse().map(viewOfVersion), next: older.length > limit ? String(page[0]) : null };
    },
  );

  routes.get(
    '/models/:name/versions/:version',
    { schema: { tags, summary: 'Get a version', params, response: { 200: versionSchema } } },
    async (request) => viewOfVersion(await registry.resolve<ModelSummary>(request.params)),
  );

  routes.get(
    '/models/:name/versions/:version/artifact',
    {
      schema: {
        tags,
        summary: 'Download a version',
        params,
        response: { 200: { description: 'The model.', content: { 'application/octet-stream': { schema: binary } } } },
      },
    },
    async (request, reply) => {
      const { name, version, artifact, checksum } = await registry.load(request.params);
      (reply as FastifyReply)
        .type('application/octet-stream')
        .header('content-disposition', `attachment; filename*=UTF-8''${encodeURIComponent(name)}-${version}.scoreline`)
        .header('etag', `"${checksum}"`)
        .send(artifact);
    },
  );

  routes.delete(
    '/models/:name/versions/:version',
    {
      schema: { tags, summary: 'Delete a version that no alias or stream uses', params, response: { 204: noContent } },
    },
    async (request, reply) => {
      const { name, version } = await registry.resolve(request.params);
      await registry.deleteVersion(name, version);
      await models.refresh(name);
      return reply.code(204).send();
    },
  );
}
