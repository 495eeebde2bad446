import { z } from 'zod';
import { quote, ScorelineError } from '../../../libs/core/index.ts';
import {
  confineStreamSpec,
  requireCompatibleCanary,
  type StoredStream,
  type StreamSpec,
  statusDocuments,
  storeStream,
  streamDocuments,
  streamName,
} from '../../../libs/engine/index.ts';
import type { ModelSummary } from '../../../libs/models/index.ts';
import type { Registry, StoredDocument } from '../../../libs/registry/index.ts';
import { acceptText, isLongSpec, textOf } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { noContent, type Routes, SPEC_TYPES, specBody, withBody } from '../openapi.ts';
import { loadPage, pageOf, pageQuery, paginate } from '../paging.ts';
import { parseStreamRequest } from '../request-parsers.ts';
import { type StreamView, streamSchema, viewOfStream } from '../stream-view.ts';

const tags = ['Streams'];
const params = z.object({ name: streamName });
const one = { 200: streamSchema };

/** Checked here, so that the sender is told of a mistake that would otherwise fail the stream on a scorer. */
async function checkModels(registry: Registry, { model, canary, shadow }: StreamSpec): Promise<void> {
  const find = async (ref: string) => {
    const { name, version, summary } = await registry.resolve<ModelSummary>(ref);
    return { name, version, signature: summary.signature };
  };
  const main = model === undefined ? undefined : await find(model);
  if (main && canary) requireCompatibleCanary(main, await find(canary.model), canary.force);
  if (shadow) await find(shadow.model);
}

export function streamRoutes(routes: Routes, { registry, dataDir, offload }: ApiContext): void {
  const [streams, statuses] = [streamDocuments(registry), statusDocuments(registry)];
  const streamOf = (status: string): string => status.split('/')[0];

  async function find(name: string): Promise<StreamView | undefined> {
    const names = (await statuses.names()).filter((status) => streamOf(status) === name);
    const [stored, replicas] = await Promise.all([
      streams.get(name),
      loadPage(names, async (status) => (await statuses.get(status))?.value),
    ]);
    return stored || replicas.length > 0 ? viewOfStream(name, stored?.value, replicas) : undefined;
  }

  async function get(name: string): Promise<StreamView> {
    const view = await find(name);
    if (view) return view;
    throw new ScorelineError('NOT_FOUND', `There is no stream ${quote(name)}.`);
  }

  async function getStored(name: string): Promise<StoredDocument<StoredStream>> {
    const stored = await streams.get(name);
    if (stored) return stored;
    await get(name);
    throw new ScorelineError(
      'CONFLICT',
      `${quote(name)} is not stored here: a scorer runs it from a file, or is stopping it.`,
    );
  }

  routes.get(
    '/streams',
    {
      schema: {
        tags,
        summary: 'List streams',
        querystring: pageQuery,
        response: { 200: pageOf('streams', streamSchema) },
      },
    },
    async ({ query }) => {
      const names = new Set([...(await streams.names()), ...(await statuses.names()).map(streamOf)]);
      const { keys, next } = paginate([...names], query);
      return { streams: await loadPage(keys, find), next };
    },
  );

  routes.get('/streams/:name', { schema: { tags, summary: 'Get a stream', params, response: one } }, (request) =>
    get(request.params.name),
  );

  routes.delete(
    '/streams/:name',
    {
      schema: {
        tags,
        summary: 'Stop a stream and remove it. Its position is kept',
        params,
        response: { 204: noContent },
      },
    },
    async (request, reply) => {
      await streams.delete((await getStored(request.params.name)).name);
      return reply.code(204).send();
    },
  );

  for (const [verb, paused, summary] of [
    ['pause', true, 'Pause a stream after the batch in hand'],
    ['resume', false, 'Resume a stream where it stopped'],
  ] as const) {
    routes.post(`/streams/:name/${verb}`, { schema: { tags, summary, params, response: one } }, async (request) => {
      const { name, value, revision } = await getStored(request.params.name);
      if (value.paused !== paused) await storeStream(registry, value.spec, paused, revision);
      return get(name);
    });
  }

  withBody(routes, acceptText, (scope) =>
    scope.put(
      '/streams/:name',
      {
        config: { rawBody: { types: SPEC_TYPES, schema: specBody('A stream spec. Its name may be left out.') } },
        schema: { tags, summary: 'Create or change a stream', params, response: { ...one, 201: streamSchema } },
      },
      async (request, reply) => {
        const { name } = request.params;
        const sent = { text: textOf(request), name };
        const { spec, written } = isLongSpec(sent.text)
          ? await offload.runExclusive('parseStreamRequest', sent)
          : parseStreamRequest(sent);
        await confineStreamSpec(spec, dataDir);
        await checkModels(registry, spec);
        const before = await streams.get(name);
        await storeStream(registry, written, before?.value.paused ?? false);
        return reply.code(before ? 200 : 201).send(await get(name));
      },
    ),
  );
}
