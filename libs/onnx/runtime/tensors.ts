import type { OnnxLayout, OnnxType } from '../../ml/index.ts';

/** The array that the runtime holds each element type in. */
const ARRAYS = {
  float32: Float32Array,
  float64: Float64Array,
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  bool: Uint8Array,
  string: Array<string>,
} satisfies Record<OnnxType, unknown>;

export const isFloat = (type: string): boolean => type === 'float32' || type === 'float64';

/** A tensor's values, row after row. */
export interface Values {
  readonly length: number;
  [index: number]: number | bigint | string;
  slice(start: number, end: number): Values;
}

export function allocate(type: OnnxType, length: number): Values {
  return type === 'string' ? new Array<string>(length).fill('') : new ARRAYS[type](length);
}

/** Writes `source` into `target` from `start` on. The two have one element type. */
export function copyInto(target: Values, source: Values, start: number): void {
  if (!Array.isArray(target)) (target as Float64Array).set(source as Float64Array, start);
  else for (let at = 0; at < source.length; at++) target[start + at] = source[at];
}

export const sizeOf = (shape: readonly number[]): number => shape.reduce((size, axis) => size * axis, 1);

/** The part of a layout that the thread needs. */
export type Layout = Omit<OnnxLayout, 'takesMissing'>;

export interface Rows {
  readonly count: number;
  /** One for each of the layout's inputs. */
  readonly inputs: readonly Values[];
}

export function sliceRows({ inputs }: Pick<Layout, 'inputs'>, rows: Rows, start: number, end: number): Rows {
  return {
    count: end - start,
    inputs: inputs.map(({ shape }, at) => rows.inputs[at].slice(start * sizeOf(shape), end * sizeOf(shape))),
  };
}
