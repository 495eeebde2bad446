import { z } from 'zod';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { atOnce, type TypedColumn } from '../../../libs/ml/index.ts';
import { VERSION } from '../../../libs/process/index.ts';
import { DEFAULT_ALIAS, type ModelRef } from '../../../libs/registry/index.ts';
import { bodyPartsOf, sendJson } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { API_LIMITS } from '../limits.ts';
import type { CachedModel } from '../model-cache.ts';
import type { Routes } from '../openapi.ts';
import { modelParams } from '../schemas.ts';
import { enforceShapes } from '../scoring/tensor-inputs.ts';
import {
  DATATYPES,
  inferReply,
  inferRequest,
  inputsOf,
  outputsOf,
  scoreTensors,
  serializeTensors,
  tensorMetadata,
  tensorSchema,
} from '../scoring/tensors.ts';

const tags = ['Open Inference Protocol'];

/** The specification has a health route say no with a status of 4xx, where /readyz gives 503. */
const NOT_READY = 400;

const metadataReply = z.object({
  name: z.string(),
  versions: z.array(z.string()),
  platform: z.string(),
  inputs: z.array(tensorSchema),
  outputs: z.array(tensorSchema),
  history: z
    .object({
      features: z.array(z.string()).describe('The columns that are computed from earlier records.'),
      inputs: z.array(tensorSchema).describe('The inputs of a request that has `history_rows`.'),
    })
    .optional()
    .describe('For a model with windows.'),
});

function refOf({ name, version = DEFAULT_ALIAS }: { name: string; version?: string }): ModelRef {
  if (version === 'latest') return { name, version };
  return /^\d{1,15}$/.test(version) ? { name, version: Number(version) } : { name, alias: version };
}

const tensorOf = ({ name, type }: TypedColumn): z.output<typeof tensorSchema> => ({
  name,
  datatype: DATATYPES[type],
  shape: [-1],
});

function metadataOf(served: CachedModel, versions: readonly number[]): z.output<typeof metadataReply> {
  const { name, model, scorer } = served;
  const { plan, features } = scorer;
  const verdicts = new Verdicts(1);
  const scores = plan.score(atOnce(plan.enrich(fromRows([{}], plan.reads), verdicts, { dryRun: true })), verdicts);
  return {
    name,
    versions: versions.map(String),
    platform: 'scoreline_pipeline',
    inputs: inputsOf(served).map(tensorOf),
    outputs: [...outputsOf(scores)].map(([output, column]) => tensorMetadata(output, column, -1)),
    history: model.windows && {
      features: features.map((feature) => feature.name),
      inputs: model.signature.inputs.map(tensorOf),
    },
  };
}

export function inferenceRoutes(routes: Routes, { models, offload, ready, registry }: ApiContext): void {
  const server = z.object({ name: z.string(), version: z.string(), extensions: z.array(z.string()) });
  routes.get('/v2', { schema: { tags, summary: 'Describe the server', response: { 200: server } } }, () => ({
    name: 'scoreline',
    version: VERSION,
    extensions: [],
  }));

  // The specification's prose calls the field `live` on both routes, and some clients read `ready`.
  const health = z.object({ live: z.boolean(), ready: z.boolean() });
  const config = { access: 'public' } as const;
  routes.get(
    '/v2/health/live',
    { config, schema: { tags, summary: 'Ask whether the server is live', response: { 200: health } } },
    () => ({ live: true, ready: true }),
  );
  routes.get(
    '/v2/health/ready',
    {
      config,
      schema: { tags, summary: 'Ask whether the server is ready', response: { 200: health, [NOT_READY]: health } },
    },
    async (_request, reply) => {
      await ready().catch(() => void reply.code(NOT_READY));
      return { live: true, ready: reply.statusCode === 200 };
    },
  );

  const versioned = modelParams.extend({ version: z.string().describe('A number, an alias or `latest`.') });
  for (const [path, params, which] of [
    ['/v2/models/:name', modelParams, 'the champion'],
    ['/v2/models/:name/versions/:version', versioned, 'a version'],
  ] as const) {
    routes.get(
      path,
      { schema: { tags, summary: `Describe ${which}`, params, response: { 200: metadataReply } } },
      async (request) => {
        const served = await models.get(refOf(request.params));
        const { versions } = await registry.model(served.name).catch(() => ({ versions: [served.version] }));
        return metadataOf(served, versions);
      },
    );

    const readiness = z.object({ name: z.string(), ready: z.boolean() });
    routes.get(
      `${path}/ready`,
      { schema: { tags, summary: `Load ${which}, and say that it is ready`, params, response: { 200: readiness } } },
      async (request) => ({ name: (await models.get(refOf(request.params))).name, ready: true }),
    );

    routes.post(
      `${path}/infer`,
      {
        config: { access: 'read', rowKey: 'data' },
        bodyLimit: API_LIMITS.predictBody.max,
        schema: {
          tags,
          summary: `Score tensors with ${which}`,
          params,
          body: inferRequest,
          response: { 200: inferReply },
        },
        serializerCompiler: () => serializeTensors,
      },
      async (request, reply) => {
        const { params, body } = request;
        const served = await models.get(refOf(params));
        enforceShapes(body.inputs);
        const sent = bodyPartsOf(request);
        const offloaded = offload.predict(served, body.inputs[0].shape[0], { form: 'tensors', ...sent });
        return offloaded ? sendJson(reply, await offloaded) : scoreTensors(served, body, sent.binary);
      },
    );
  }
}
