import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { enforceLimit, ScorelineError } from '../../../libs/core/index.ts';
import { decodeJson } from '../../../libs/formats/index.ts';
import { toJson, Verdicts } from '../../../libs/frame/index.ts';
import { DEFAULT_ALIAS, type ModelRef } from '../../../libs/registry/index.ts';
import { HTTP_LIMITS } from '../../common/limits.ts';
import { resultsOf } from '../../common/results.ts';
import { sentParts } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import type { CachedModel } from '../model-cache.ts';
import type { Routes } from '../openapi.ts';
import { recordSpans } from '../record-spans.ts';
import { modelParams, versionNumber } from '../schemas.ts';

const requestSchema = z.strictObject({
  records: z.array(z.unknown()).describe("Objects that hold the model's inputs."),
  alias: z.string().optional().describe('`champion` by default.'),
  version: z.union([versionNumber, z.literal('latest')]).optional(),
});

const resultSchema = z.object({
  id: z.string().describe("`request:` and the record's place, from 0."),
  model: z.string().optional(),
  version: z.int().optional(),
  prediction: z.number().optional(),
  predictedLabel: z.string().nullish(),
  probability: z.array(z.number()).optional(),
  values: z.record(z.string(), z.unknown()).optional().describe('What a pipeline with no predictor gives.'),
  dropped: z.literal(true).optional().describe('A filter in the pipeline left the record out.'),
  error: z.object({ code: z.string(), message: z.string() }).optional(),
});

export type PredictResult = z.output<typeof resultSchema>;

function refOf(name: string, { alias, version }: z.output<typeof requestSchema>): ModelRef {
  if (version === undefined) return { name, alias: alias ?? DEFAULT_ALIAS };
  if (alias === undefined) return { name, version };
  throw new ScorelineError('BAD_REQUEST', 'body: give alias or version, not both');
}

/** A result for each record, in order, as JSON. */
function predict(served: CachedModel, body: Buffer, count: number): string {
  const { plan } = served;
  const verdicts = new Verdicts(count);
  const frame = decodeJson(recordSpans(body, count), plan.reads, verdicts);
  return toJson({ predictions: resultsOf(plan.score(frame, verdicts), verdicts, 'request:', served) });
}

export function predictRoutes(routes: Routes, { models }: ApiContext): void {
  routes.post(
    '/models/:name/predict',
    {
      config: { access: 'read' },
      bodyLimit: HTTP_LIMITS.predictBody.max,
      schema: {
        tags: ['Predictions'],
        summary: 'Score records',
        description: 'A record that cannot be scored gets an `error` in its place, and the others are unaffected.',
        params: modelParams,
        body: requestSchema,
        response: { 200: z.object({ predictions: z.array(resultSchema) }) },
      },
    },
    async (request, reply) => {
      const { params, body } = request;
      enforceLimit(HTTP_LIMITS.predictRecords, body.records.length, 'The request');
      const served = await models.get(refOf(params.name, body));
      (reply as FastifyReply)
        .type('application/json')
        .send(predict(served, sentParts(request).json, body.records.length));
    },
  );
}
