import { z } from 'zod';
import { counted, enforceLimit, quote, ScorelineError } from '../../../libs/core/index.ts';
import {
  type FieldRequest,
  Frame,
  NameMatcher,
  nameKey,
  readValues,
  twoNamesFit,
  type Verdicts,
} from '../../../libs/frame/index.ts';
import { API_LIMITS } from '../limits.ts';

type Reader = readonly [size: number, read: (bytes: Buffer, at: number) => unknown];

function readHalf(bytes: Buffer, at: number): number {
  const bits = bytes.readUInt16LE(at);
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? 1 + fraction : fraction) * 2 ** (Math.max(exponent, 1) - 15);
}

const READERS = {
  BOOL: [1, (bytes, at) => bytes[at] !== 0],
  UINT8: [1, (bytes, at) => bytes.readUInt8(at)],
  UINT16: [2, (bytes, at) => bytes.readUInt16LE(at)],
  UINT32: [4, (bytes, at) => bytes.readUInt32LE(at)],
  UINT64: [8, (bytes, at) => bytes.readBigUInt64LE(at)],
  INT8: [1, (bytes, at) => bytes.readInt8(at)],
  INT16: [2, (bytes, at) => bytes.readInt16LE(at)],
  INT32: [4, (bytes, at) => bytes.readInt32LE(at)],
  INT64: [8, (bytes, at) => bytes.readBigInt64LE(at)],
  FP16: [2, readHalf],
  FP32: [4, (bytes, at) => bytes.readFloatLE(at)],
  FP64: [8, (bytes, at) => bytes.readDoubleLE(at)],
} as const satisfies Record<string, Reader>;

export type Datatype = keyof typeof READERS | 'BYTES';

export const inputTensor = z.object({
  name: z.string(),
  shape: z.array(z.int().min(0)).min(1).max(2).describe('`[rows]` for a column, or `[rows, inputs]` for all at once.'),
  datatype: z.enum([...(Object.keys(READERS) as Datatype[]), 'BYTES']),
  parameters: z.object({ binary_data_size: z.int().min(0).optional() }).nullish(),
  data: z.array(z.unknown()).optional().describe('Row-major, flat or nested. A null is a missing value.'),
});

type InputTensor = z.output<typeof inputTensor>;

const refuse = (message: string): ScorelineError => new ScorelineError('BAD_REQUEST', message);

function readBinary({ name, datatype, shape }: InputTensor, bytes: Buffer): unknown[] {
  const wanted = shape[0] * (shape[1] ?? 1);
  const values: unknown[] = [];
  for (let at = 0; at < bytes.length; ) {
    if (values.length === wanted) throw refuse(`${quote(name)} has more values than its shape, [${shape}].`);
    // Text is a four-byte length, and then that many bytes.
    const textSize = (): number => 4 + (at + 4 > bytes.length ? 0 : bytes.readUInt32LE(at));
    const end = at + (datatype === 'BYTES' ? textSize() : READERS[datatype][0]);
    if (end > bytes.length) throw refuse(`The binary data of ${quote(name)} ends in the middle of a value.`);
    values.push(datatype === 'BYTES' ? bytes.toString('utf8', at + 4, end) : READERS[datatype][1](bytes, at));
    at = end;
  }
  return values;
}

function readJson({ name, datatype, data = [], shape }: InputTensor): unknown[] {
  const nested = Array.isArray(data[0]);
  if (nested && data.some((row) => !Array.isArray(row) || row.length !== (shape[1] ?? 1)))
    throw refuse(`The rows of ${quote(name)} do not match its shape, [${shape}].`);
  const values = nested ? data.flat() : data;
  for (const value of values) {
    if (typeof value === 'object' && value !== null) throw refuse(`${quote(name)} is nested deeper than its shape.`);
    if (datatype.endsWith('INT64') && Number.isInteger(value) && !Number.isSafeInteger(value))
      throw refuse(`${quote(name)} has a number beyond 2^53, which JSON rounds. Send it as text or binary data.`);
  }
  return values;
}

/** Refuses tensors by the sizes that they declare, before their data is read. */
export function enforceShapes(tensors: readonly InputTensor[]): void {
  let values = 0;
  for (const { shape } of tensors) {
    const [rows, width = 1] = shape;
    values += rows * width;
    enforceLimit(API_LIMITS.predictRecords, rows, 'The request');
    enforceLimit(API_LIMITS.predictValues, values, 'The request');
  }
}

/** Some rows of the model's inputs, in the model's order, one row after another. */
export interface TensorRows {
  readonly rows: number;
  readonly values: readonly unknown[];
}

/** Reads one tensor per column, or one matrix that has them all, in the order of `fields`. */
export function readTensors(
  tensors: readonly InputTensor[],
  binary: Buffer,
  fields: readonly FieldRequest[],
): TensorRows {
  const [rows] = tensors[0].shape;
  const given = new Map<string, unknown[]>();
  let offset = 0;
  for (const tensor of tensors) {
    const { name, shape, parameters } = tensor;
    const [length, width = 1] = shape;
    const size = parameters?.binary_data_size;
    const values = size === undefined ? readJson(tensor) : readBinary(tensor, binary.subarray(offset, offset + size));
    offset += size ?? 0;
    if (values.length !== length * width)
      throw refuse(`${quote(name)} has ${counted(values.length, 'value')}, but its shape is [${shape}].`);
    if (length !== rows) throw refuse(`${quote(name)} has ${counted(length, 'row')}, but the first input has ${rows}.`);
    if (given.has(nameKey(name))) throw refuse(`${quote(name)} is given twice.`);
    if (tensors.length === 1 && width === fields.length) return { rows, values };
    if (width !== 1) {
      const wanted = `one tensor for each input, or a single one that is ${fields.length} wide`;
      throw refuse(`${quote(name)} is ${width} wide. Send ${wanted}.`);
    }
    given.set(nameKey(name), values);
  }

  const spellings = new NameMatcher(fields).spellings(tensors.map(({ name }) => name));
  const columns = fields.map(({ name }, slot) => {
    const [one = name, another] = spellings[slot];
    if (another !== undefined) throw refuse(`${twoNamesFit(name, one, another)}.`);
    const column = given.get(nameKey(one));
    if (column) return column;
    throw new ScorelineError('MISSING_COLUMN', `The model needs an input named ${quote(name)}.`);
  });
  const values: unknown[] = [];
  for (let row = 0; row < rows; row++) for (const column of columns) values.push(column[row]);
  return { rows, values };
}

export function frameOfTensors(
  parts: readonly TensorRows[],
  fields: readonly FieldRequest[],
  verdicts: Verdicts,
): Frame {
  const columns = fields.map((field, slot) => {
    const picked: unknown[] = [];
    for (const { values } of parts)
      for (let at = slot; at < values.length; at += fields.length) picked.push(values[at]);
    return [field.name, readValues(field, picked, verdicts)] as const;
  });
  return new Frame(verdicts.length, columns);
}
