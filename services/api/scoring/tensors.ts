import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { counted, quote, ScorelineError, suggest } from '../../../libs/core/index.ts';
import {
  type Column,
  type ColumnType,
  isScalar,
  nameKey,
  type Scores,
  scoreColumns,
  toJson,
  type VectorColumn,
  Verdicts,
  valueAt,
} from '../../../libs/frame/index.ts';
import type { TypedColumn } from '../../../libs/ml/index.ts';
import { scoreRows } from '../../../libs/models/index.ts';
import { Batcher, type BatchSlice } from './batcher.ts';
import type { Scorable } from './request.ts';
import { type Datatype, frameOfTensors, inputTensor, readTensors, type TensorRows } from './tensor-inputs.ts';

const GIVE_HISTORY =
  'send the earlier records as the first rows, and their number as the parameter history_rows, which is 0 for a first record';

export const DATATYPES: Readonly<Record<ColumnType, Datatype>> = {
  double: 'FP64',
  vector: 'FP64',
  long: 'INT64',
  boolean: 'BOOL',
  string: 'BYTES',
  json: 'BYTES',
  date: 'BYTES',
  timestamp: 'BYTES',
};

export const tensorSchema = z.object({ name: z.string(), datatype: z.string(), shape: z.array(z.int()) });

export const inferRequest = z.object({
  id: z.string().nullish(),
  parameters: z
    .looseObject({
      history_rows: z
        .int()
        .min(0)
        .optional()
        .describe(
          'This many rows at the start are earlier records, and get no output. Without it, a model with windows needs the values of its history features.',
        ),
    })
    .nullish(),
  inputs: z.array(inputTensor).min(1),
  outputs: z
    .array(z.object({ name: z.string() }))
    .nullish()
    .describe('All of them by default.'),
});

export const inferReply = z.object({
  model_name: z.string(),
  model_version: z.string(),
  id: z.string(),
  outputs: z.array(tensorSchema.extend({ data: z.array(z.unknown()) })),
});

export function outputsOf(scores: Scores): Map<string, Column> {
  return new Map([...scores.values.columns, ...scoreColumns(scores)]);
}

export function tensorMetadata(name: string, column: Column, rows: number): z.output<typeof tensorSchema> {
  const shape = isScalar(column) ? [rows] : [rows, (column satisfies VectorColumn).width];
  return { name, datatype: DATATYPES[column.type], shape };
}

/** A tensor has no place for one row's failure, so that fails the request. */
function refuseUnscored({ verdicts, first }: BatchSlice<unknown>, rows: number, earlier: number): void {
  for (let row = 0; row < rows; row++) {
    if (verdicts.isLive(first + row)) continue;
    const { code = 'INVALID_VALUE', message = 'a filter in the pipeline leaves it out' } =
      verdicts.failure(first + row) ?? {};
    throw new ScorelineError(code, `Row ${earlier + row}: ${message}`);
  }
}

/** The inputs of a request with no `history_rows`, or where it must have that, those of one with it. */
export const inputsOf = ({ model, scorer }: Scorable): readonly TypedColumn[] =>
  scorer.inputs ?? model.signature.inputs;

async function score(served: Scorable, parts: readonly TensorRows[], verdicts: Verdicts): Promise<Map<string, Column>> {
  const { plan } = served.scorer;
  const frame = frameOfTensors(parts, inputsOf(served), verdicts);
  return outputsOf(await scoreRows({ plan, frame, verdicts }, served.context));
}

function requireFeatures(served: Scorable, { inputs: tensors }: z.output<typeof inferRequest>): void {
  const { scorer, model } = served;
  if (scorer.features.length === 0) return;
  const [, width] = tensors[0].shape;
  // A matrix has no names, so one that is as wide as the plain inputs could be those.
  const isMatrix = tensors.length === 1 && width === scorer.inputs?.length && width !== model.signature.inputs.length;
  const names = new Set(tensors.map(({ name }) => nameKey(name)));
  const refusal = scorer.refusal((name) => isMatrix || names.has(nameKey(name)), GIVE_HISTORY);
  if (refusal) throw new ScorelineError(refusal.code, refusal.message);
}

/** Never batched, so that no request sees another's rows. */
async function scoreAfter(
  { model, scorer, context }: Scorable,
  rows: TensorRows,
  earlier: number,
): Promise<BatchSlice<Map<string, Column>>> {
  if (earlier > rows.rows)
    throw new ScorelineError(
      'BAD_REQUEST',
      `history_rows is ${earlier}, but the inputs have ${counted(rows.rows, 'row')}.`,
    );
  const all = new Verdicts(rows.rows);
  const frame = frameOfTensors([rows], model.signature.inputs, all);
  const { scores, verdicts } = await scorer.scoreAfter(earlier, frame, all, context);
  return { result: outputsOf(scores), verdicts, first: 0 };
}

function replyOf(
  served: Scorable,
  request: z.output<typeof inferRequest>,
  slice: BatchSlice<Map<string, Column>>,
): z.output<typeof inferReply> {
  const { result: columns, first } = slice;
  const earlier = request.parameters?.history_rows ?? 0;
  const rows = request.inputs[0].shape[0] - earlier;
  refuseUnscored(slice, rows, earlier);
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
    const { datatype, shape } = tensorMetadata(name, column, rows);
    return { name, datatype, shape, data };
  });
  return { model_name: served.name, model_version: String(served.version), id: request.id ?? randomUUID(), outputs };
}

/** JSON.stringify is faster, but has no form for infinity, NaN, or a long beyond 2^53. */
export function serializeTensors(reply: z.output<typeof inferReply>): string {
  const isPlain = (value: unknown): boolean => typeof value === 'string' || Number.isFinite(value);
  return reply.outputs.every(({ data }) => data.every(isPlain)) ? JSON.stringify(reply) : toJson(reply);
}

const batcher = new Batcher(score);

/** The reply to `/infer`. */
export async function scoreTensors(
  served: Scorable,
  request: z.output<typeof inferRequest>,
  binary: Buffer,
): Promise<z.output<typeof inferReply>> {
  const read = (fields: readonly TypedColumn[]): TensorRows => readTensors(request.inputs, binary, fields);
  const earlier = request.parameters?.history_rows;
  if (earlier !== undefined)
    return replyOf(served, request, await scoreAfter(served, read(served.model.signature.inputs), earlier));
  requireFeatures(served, request);
  return replyOf(served, request, await batcher.add(served, read(inputsOf(served))));
}
