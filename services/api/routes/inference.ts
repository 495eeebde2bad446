import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { quote, ScorelineError, suggest } from '../../../libs/core/index.ts';
import {
  type Column,
  type ColumnType,
  fromRows,
  type Scores,
  toJson,
  Verdicts,
  valueAt,
} from '../../../libs/frame/index.ts';
import { DEFAULT_ALIAS, type ModelRef } from '../../../libs/registry/index.ts';
import { HTTP_LIMITS } from '../../common/limits.ts';
import { VERSION } from '../../common/version.ts';
import { Batcher, type Share } from '../batcher.ts';
import { sentParts } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import type { CachedModel } from '../model-cache.ts';
import type { Routes } from '../openapi.ts';
import { modelParams } from '../schemas.ts';
import { type Datatype, frameOfTensors, inputTensor, readTensors, type TensorRows } from '../tensors.ts';

const tags = ['Open Inference Protocol'];

const DATATYPES: Readonly<Record<ColumnType, Datatype>> = {
  double: 'FP64',
  vector: 'FP64',
  long: 'INT64',
  boolean: 'BOOL',
  string: 'BYTES',
  json: 'BYTES',
  date: 'BYTES',
  timestamp: 'BYTES',
};

const tensor = z.object({ name: z.string(), datatype: z.string(), shape: z.array(z.int()) });

const inferRequest = z.object({
  id: z.string().nullish(),
  inputs: z.array(inputTensor).min(1),
  outputs: z
    .array(z.object({ name: z.string() }))
    .nullish()
    .describe('All of them by default.'),
});

const inferReply = z.object({
  model_name: z.string(),
  model_version: z.string(),
  id: z.string(),
  outputs: z.array(tensor.extend({ data: z.array(z.unknown()) })),
});

const metadataReply = z.object({
  name: z.string(),
  versions: z.array(z.string()),
  platform: z.string(),
  inputs: z.array(tensor),
  outputs: z.array(tensor),
});

function refOf({ name, version = DEFAULT_ALIAS }: { name: string; version?: string }): ModelRef {
  if (version === 'latest') return { name, version };
  return /^\d{1,15}$/.test(version) ? { name, version: Number(version) } : { name, alias: version };
}

function outputsOf({ prediction, predictedLabel, probability, values }: Scores): Map<string, Column> {
  const outputs = new Map(values.columns);
  if (prediction) outputs.set('prediction', prediction);
  if (predictedLabel) outputs.set('predictedLabel', predictedLabel);
  if (probability) outputs.set('probability', probability);
  return outputs;
}

function describe(name: string, column: Column, rows: number): z.output<typeof tensor> {
  return { name, datatype: DATATYPES[column.type], shape: column.type === 'vector' ? [rows, column.width] : [rows] };
}

/** A tensor has no place for one row's failure, so that fails the request. */
function refuseUnscored({ verdicts, first }: Share<unknown>, rows: number): void {
  for (let row = 0; row < rows; row++) {
    if (verdicts.isLive(first + row)) continue;
    const { code = 'INVALID_VALUE', message = 'a filter in the pipeline leaves it out' } =
      verdicts.failure(first + row) ?? {};
    throw new ScorelineError(code, `Row ${row}: ${message}`);
  }
}

function score({ model, plan }: CachedModel, parts: readonly TensorRows[], verdicts: Verdicts): Map<string, Column> {
  return outputsOf(plan.score(frameOfTensors(parts, model.signature.inputs, verdicts), verdicts));
}

function replyOf(
  served: CachedModel,
  request: z.output<typeof inferRequest>,
  share: Share<Map<string, Column>>,
): z.output<typeof inferReply> {
  const { result: columns, first } = share;
  const [rows] = request.inputs[0].shape;
  refuseUnscored(share, rows);
  const wanted = request.outputs?.length ? new Set(request.outputs.map(({ name }) => name)) : columns.keys();
  const outputs = [...wanted].map((name) => {
    const column = columns.get(name);
    if (!column)
      throw new ScorelineError(
        'BAD_REQUEST',
        `There is no output ${quote(name)}. ${suggest(name, [...columns.keys()])}`,
      );
    const data: unknown[] = [];
    for (let row = first; row < first + rows; row++) {
      const value = valueAt(column, row);
      if (Array.isArray(value)) for (const item of value) data.push(item);
      else data.push(value);
    }
    const { datatype, shape } = describe(name, column, rows);
    return { name, datatype, shape, data };
  });
  return { model_name: served.name, model_version: String(served.version), id: request.id ?? randomUUID(), outputs };
}

/** JSON.stringify is faster, but has no form for infinity, NaN, or a long beyond 2^53. */
function serialize(reply: z.output<typeof inferReply>): string {
  const isPlain = (value: unknown): boolean => typeof value === 'string' || Number.isFinite(value);
  return reply.outputs.every(({ data }) => data.every(isPlain)) ? JSON.stringify(reply) : toJson(reply);
}

function metadataOf({ name, model, plan }: CachedModel, versions: readonly number[]): z.output<typeof metadataReply> {
  const scores = plan.score(fromRows([{}], plan.reads), new Verdicts(1));
  return {
    name,
    versions: versions.map(String),
    platform: 'scoreline_pipeline',
    inputs: model.signature.inputs.map(({ name, type }) => ({ name, datatype: DATATYPES[type], shape: [-1] })),
    outputs: [...outputsOf(scores)].map(([output, column]) => describe(output, column, -1)),
  };
}

export function inferenceRoutes(routes: Routes, { models, registry }: ApiContext): void {
  const server = z.object({ name: z.string(), version: z.string(), extensions: z.array(z.string()) });
  routes.get('/v2', { schema: { tags, summary: 'Describe the server', response: { 200: server } } }, () => ({
    name: 'scoreline',
    version: VERSION,
    extensions: [],
  }));

  // The specification's prose calls the field `live` on both routes, and some clients read `ready`.
  const health = { 200: z.object({ live: z.boolean(), ready: z.boolean() }) };
  for (const state of ['live', 'ready']) {
    const schema = { tags, summary: `Ask whether the server is ${state}`, response: health };
    routes.get(`/v2/health/${state}`, { config: { access: 'public' }, schema }, () => ({ live: true, ready: true }));
  }

  const batcher = new Batcher(score);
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

    const ready = z.object({ name: z.string(), ready: z.boolean() });
    routes.get(
      `${path}/ready`,
      { schema: { tags, summary: `Load ${which}, and say that it is ready`, params, response: { 200: ready } } },
      async (request) => ({ name: (await models.get(refOf(request.params))).name, ready: true }),
    );

    routes.post(
      `${path}/infer`,
      {
        config: { access: 'read' },
        bodyLimit: HTTP_LIMITS.predictBody.max,
        schema: {
          tags,
          summary: `Score tensors with ${which}`,
          params,
          body: inferRequest,
          response: { 200: inferReply },
        },
        serializerCompiler: () => serialize,
      },
      async (request) => {
        const served = await models.get(refOf(request.params));
        const rows = readTensors(request.body.inputs, sentParts(request).binary, served.model.signature.inputs);
        return replyOf(served, request.body, await batcher.add(served, rows));
      },
    );
  }
}
