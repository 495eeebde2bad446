import { z } from 'zod';
import { enforceLimit, ScorelineError } from '../../../libs/core/index.ts';
import { decodeJson } from '../../../libs/formats/index.ts';
import { type ByteSlices, toJson, type Verdicts } from '../../../libs/frame/index.ts';
import { DEFAULT_ALIAS, type ModelRef } from '../../../libs/registry/index.ts';
import { HTTP_LIMITS } from '../../common/limits.ts';
import { type RecordResult, resultsOf } from '../../common/results.ts';
import { Batcher } from '../batcher.ts';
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
  probability: z.array(z.number()).readonly().optional(),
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

const ID_PREFIX = 'request:';

interface Records extends ByteSlices {
  readonly rows: number;
}

function joined(parts: readonly Records[], rows: number): ByteSlices {
  if (parts.length === 1) return parts[0];
  const [starts, ends] = [new Int32Array(rows), new Int32Array(rows)];
  let [row, offset] = [0, 0];
  for (const part of parts) {
    for (let own = 0; own < part.rows; own++, row++) {
      starts[row] = offset + part.starts[own];
      ends[row] = offset + part.ends[own];
    }
    offset += part.bytes.length;
  }
  return { bytes: Buffer.concat(parts.map(({ bytes }) => bytes)), starts, ends };
}

function predict(served: CachedModel, parts: readonly Records[], verdicts: Verdicts): RecordResult[] {
  const { plan } = served;
  const frame = decodeJson(joined(parts, verdicts.length), plan.reads, verdicts);
  return resultsOf(plan.score(frame, verdicts), verdicts, ID_PREFIX, served);
}

export function predictRoutes(routes: Routes, { models }: ApiContext): void {
  const batcher = new Batcher(predict);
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
      serializerCompiler: () => toJson,
    },
    async (request) => {
      const { params, body } = request;
      const rows = body.records.length;
      enforceLimit(HTTP_LIMITS.predictRecords, rows, 'The request');
      const served = await models.get(refOf(params.name, body));
      const { result, first } = await batcher.add(served, { rows, ...recordSpans(sentParts(request).json, rows) });
      const predictions = result.slice(first, first + rows).map((one, row) => ({ ...one, id: ID_PREFIX + row }));
      return { predictions };
    },
  );
}
