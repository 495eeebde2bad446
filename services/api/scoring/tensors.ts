import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { quote, ScorelineError, suggest } from '../../../libs/core/index.ts';
import {
  type Column,
  type ColumnType,
  isScalar,
  type Scores,
  scoreColumns,
  toJson,
  type VectorColumn,
  type Verdicts,
  valueAt,
} from '../../../libs/frame/index.ts';
import { Batcher, type BatchSlice } from './batcher.ts';
import type { Scorable } from './request.ts';
import { type Datatype, frameOfTensors, inputTensor, readTensors, type TensorRows } from './tensor-inputs.ts';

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
function refuseUnscored({ verdicts, first }: BatchSlice<unknown>, rows: number): void {
  for (let row = 0; row < rows; row++) {
    if (verdicts.isLive(first + row)) continue;
    const { code = 'INVALID_VALUE', message = 'a filter in the pipeline leaves it out' } =
      verdicts.failure(first + row) ?? {};
    throw new ScorelineError(code, `Row ${row}: ${message}`);
  }
}

function score({ model, plan }: Scorable, parts: readonly TensorRows[], verdicts: Verdicts): Map<string, Column> {
  return outputsOf(plan.score(frameOfTensors(parts, model.signature.inputs, verdicts), verdicts));
}

function replyOf(
  served: Scorable,
  request: z.output<typeof inferRequest>,
  slice: BatchSlice<Map<string, Column>>,
): z.output<typeof inferReply> {
  const { result: columns, first } = slice;
  const [rows] = request.inputs[0].shape;
  refuseUnscored(slice, rows);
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
  const rows = readTensors(request.inputs, binary, served.model.signature.inputs);
  return replyOf(served, request, await batcher.add(served, rows));
}
