import { z } from 'zod';
import type { NamedColumn, ScalarType, Verdicts } from '../../../frame/index.ts';
import { Runtime } from '../../inference.ts';

/** The element types that can be fed and read, by ONNX Runtime's names, each with the type of column that feeds it. */
export const ONNX_COLUMN_TYPES = {
  float32: 'double',
  float64: 'double',
  int8: 'long',
  uint8: 'long',
  int16: 'long',
  uint16: 'long',
  int32: 'long',
  uint32: 'long',
  int64: 'long',
  bool: 'boolean',
  string: 'string',
} as const satisfies Record<string, ScalarType>;

export type OnnxType = keyof typeof ONNX_COLUMN_TYPES;

const type = z.enum(Object.keys(ONNX_COLUMN_TYPES) as OnnxType[]);
const size = z.int().min(1);

/** How rows become a graph's inputs, and its outputs become rows. */
export const layoutSchema = z.strictObject({
  /** `shape` is that of one row, so it has no axis for the batch. Columns fill the inputs in order, last axis first. */
  inputs: z.array(z.strictObject({ name: z.string(), type, shape: z.array(size) })).min(1),
  /** `width` is the number of values for each row. */
  outputs: z.array(z.strictObject({ name: z.string(), type, width: size })).min(1),
  /** The first axis of every input: of any size, of this size, or not there, so that the inputs are one row. */
  batch: z.union([z.enum(['any', 'none']), size]),
  /** The places of the columns whose missing values are passed on, as NaN or as empty text. */
  takesMissing: z.array(z.int().min(0)),
});

export type OnnxLayout = z.output<typeof layoutSchema>;

/** An output's values, row after row. */
export type OnnxValues = ArrayLike<number | bigint | string>;

export interface OnnxSession {
  /** Gives each of the layout's outputs. A row that cannot be fed, or that the graph refuses, is marked in `verdicts`. */
  run(columns: readonly NamedColumn[], verdicts: Verdicts, signal: AbortSignal): Promise<readonly OnnxValues[]>;
  close(): void;
}

export interface OnnxApi {
  /** Throws unless the model is whole, standard, within the limits, and can be loaded. */
  open(model: Uint8Array, layout: OnnxLayout): Promise<OnnxSession>;
}

export const ONNX = new Runtime<OnnxApi>('ONNX');

export const sizeOfShape = (shape: readonly number[]): number => shape.reduce((product, axis) => product * axis, 1);
