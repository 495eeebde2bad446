import { z } from 'zod';
import { ScorelineError } from '../../../libs/core/index.ts';
import { toJson } from '../../../libs/frame/index.ts';
import { explainSchema } from '../../../libs/models/index.ts';
import { DEFAULT_ALIAS, type ModelRef } from '../../../libs/registry/index.ts';
import { bodyPartsOf, sendJson } from '../bodies.ts';
import type { ApiContext } from '../context.ts';
import { API_LIMITS } from '../limits.ts';
import type { Routes } from '../openapi.ts';
import { modelParams, versionNumber } from '../schemas.ts';
import { scoreRecords } from '../scoring/records.ts';

const requestSchema = z.strictObject({
  records: z.array(z.unknown()).describe("Objects that hold the model's inputs."),
  history: z
    .array(z.unknown())
    .optional()
    .describe(
      "For a model with windows: earlier records, in any order, or `[]` for none. Without it, each record must hold the values of the model's history features. Other models ignore it.",
    ),
  explain: explainSchema.optional().describe('How many inputs to give as the reasons for each prediction, or `all`.'),
  alias: z.string().optional().describe('`champion` by default.'),
  version: z.union([versionNumber, z.literal('latest')]).optional(),
});

const resultSchema = z.object({
  id: z.string().describe("`request:` and the record's place, from 0."),
  model: z.string().optional(),
  version: z.int().optional(),
  prediction: z.number().optional(),
  predictedLabel: z.string().nullish(),
  probability: z.array(z.number()).readonly().optional(),
  explanation: z
    .object({
      base: z.number(),
      reasons: z.array(z.object({ input: z.string(), value: z.unknown(), contribution: z.number() })),
    })
    .optional()
    .describe('With `explain`: the largest effects first.'),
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

export function predictRoutes(routes: Routes, { models, offload }: ApiContext): void {
  routes.post(
    '/models/:name/predict',
    {
      config: { access: 'read', rowKey: 'records' },
      bodyLimit: API_LIMITS.predictBody.max,
      schema: {
        tags: ['Predictions'],
        summary: 'Score records',
        description:
          'A record that cannot be scored gets an `error` in its place, and the others are unaffected. A model with windows gives 422 `NO_HISTORY` if there is no `history`, and no record holds the values of its history features.',
        params: modelParams,
        body: requestSchema,
        response: { 200: z.object({ predictions: z.array(resultSchema) }) },
      },
      serializerCompiler: () => toJson,
    },
    async (request, reply) => {
      const { params, body } = request;
      const served = await models.get(refOf(params.name, body));
      const [sent, rows] = [bodyPartsOf(request), body.records.length + (body.history?.length ?? 0)];
      const offloaded = offload.predict(served, rows, { form: 'records', ...sent }, body.explain !== undefined);
      return offloaded ? sendJson(reply, await offloaded) : scoreRecords(served, sent.json, body);
    },
  );
}
