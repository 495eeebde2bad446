import { z } from 'zod';
import { promoteModel } from '../../../libs/models/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import type { ApiContext } from '../context.ts';
import { noContent, type Routes } from '../openapi.ts';
import { numberedPageQuery, pageOf, pageQuery, paginate } from '../paging.ts';
import { modelParams, modelSchema, moveSchema, versionNumber } from '../schemas.ts';

const tags = ['Models'];
const aliasParams = modelParams.extend({ alias: z.string() });
const expected = versionNumber
  .nullish()
  .describe('Gives 409 unless the alias is now at this version. Null means that it must not exist.');
const condition = z.strictObject({ expected }).nullish();
const moved = { 200: moveSchema.extend({ version: z.int().describe('Where the alias now is.') }) };

export function modelRoutes(routes: Routes, { registry, models }: ApiContext): void {
  routes.get(
    '/models',
    {
      schema: {
        tags,
        summary: 'List models',
        querystring: pageQuery,
        response: { 200: pageOf('models', modelSchema) },
      },
    },
    async ({ query }) => {
      const all = new Map((await registry.models()).map((model) => [model.name, model]));
      const { keys, next } = paginate([...all.keys()], query);
      return { models: keys.flatMap((name) => all.get(name) ?? []), next };
    },
  );

  routes.get(
    '/models/:name',
    { schema: { tags, summary: 'Get a model', params: modelParams, response: { 200: modelSchema } } },
    ({ params }) => registry.model(params.name),
  );

  routes.delete(
    '/models/:name',
    {
      schema: {
        tags,
        summary: 'Delete a model that no stream uses',
        params: modelParams,
        response: { 204: noContent },
      },
    },
    async ({ params }, reply) => {
      await registry.deleteModel(params.name);
      await models.refresh(params.name);
      return reply.code(204).send();
    },
  );

  routes.get(
    '/models/:name/history',
    {
      schema: {
        tags,
        summary: 'List every alias move, newest first',
        params: modelParams,
        querystring: numberedPageQuery,
        response: { 200: pageOf('history', moveSchema) },
      },
    },
    async ({ params, query }) => {
      // The cursor counts the moves that are older, which new moves do not change.
      const moves = await registry.history(params.name);
      const older = moves.slice(Math.max(0, moves.length - (query.after ?? moves.length)));
      const left = older.length - query.limit;
      return { history: older.slice(0, query.limit), next: left > 0 ? String(left) : null };
    },
  );

  routes.put(
    '/models/:name/aliases/:alias',
    {
      schema: {
        tags,
        summary: 'Point an alias at a version',
        params: aliasParams,
        body: z.strictObject({
          version: versionNumber,
          expected,
          force: z.boolean().optional().describe('Promote even a version whose inputs or outputs differ.'),
        }),
        response: moved,
      },
    },
    async ({ params: { name, alias }, body: { version, ...options } }) => {
      const move = await promoteModel(registry, name, alias, version, options);
      await models.refresh(name);
      return { ...move, version };
    },
  );

  routes.post(
    '/models/:name/aliases/:alias/rollback',
    {
      schema: {
        tags,
        summary: "Undo an alias's last promotion",
        params: aliasParams,
        body: condition,
        response: moved,
      },
    },
    async ({ params: { name, alias }, body }) => {
      const move = await registry.rollback(name, alias, body ?? {});
      await models.refresh(name);
      return { ...move, version: Number(move.to) };
    },
  );

  routes.delete(
    '/models/:name/aliases/:alias',
    {
      schema: {
        tags,
        summary: 'Delete an alias that no stream uses',
        description: 'A body of `{"expected": N}` makes it conditional.',
        params: aliasParams,
        response: { 204: noContent },
      },
    },
    async ({ params: { name, alias }, body }, reply) => {
      await registry.deleteAlias(name, alias, checkSpec(body, condition, 'body', { code: 'BAD_REQUEST' }) ?? {});
      await models.refresh(name);
      return reply.code(204).send();
    },
  );
}
