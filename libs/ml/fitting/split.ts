import { Random } from '../../core/index.ts';
import { type Column, concatFrames, Frame, isNumeric, isText, type VectorColumn } from '../../frame/index.ts';
import type { SplitSpec } from './spec.ts';

export interface Sides<T> {
  readonly train: T;
  readonly test: T;
}

/** Divides rows into train and test, each in its original order. `held` are the test rows. */
export function partition(length: number, held: Int32Array): Sides<Int32Array> {
  const isHeld = new Uint8Array(length);
  for (const row of held) isHeld[row] = 1;
  const train = new Int32Array(length - held.length);
  const test = new Int32Array(held.length);
  for (let row = 0, trained = 0, tested = 0; row < length; row++) {
    if (isHeld[row]) test[tested++] = row;
    else train[trained++] = row;
  }
  return { train, test };
}

/** The rows of each side. The test side has exactly its share, rounded, and depends only on the length and the seed. */
export function splitRows(length: number, { test, seed }: SplitSpec): Sides<Int32Array> {
  const count = Math.max(0, Math.min(length - 1, Math.round(length * test)));
  return partition(length, count === 0 ? new Int32Array(0) : new Random(seed).permutation(length).subarray(0, count));
}

type Values = Float64Array | Int32Array | Uint8Array;

/**
 * The two sides of a frame with no second copy of it: its arrays are reordered in place, and the sides are views of
 * them. That is what lets a table of more than half the memory be trained on. The frame must not be used afterwards.
 */
export function splitInPlace(frame: Frame, rows: Sides<Int32Array>): Sides<Frame> {
  const scratch = new Float64Array(frame.length);
  const reordered = new Set<Values>();
  const boundary = rows.train.length;

  const view = <T extends Values>(values: T, side: keyof Sides<T>): T => {
    if (!reordered.has(values)) {
      reordered.add(values);
      scratch.set(values);
      for (let i = 0; i < boundary; i++) values[i] = scratch[rows.train[i]];
      for (let i = 0; i < rows.test.length; i++) values[boundary + i] = scratch[rows.test[i]];
    }
    return (side === 'train' ? values.subarray(0, boundary) : values.subarray(boundary)) as T;
  };

  // Vectors and longs beyond 2^53 are more than flat arrays. They are copied, before any array that they share is
  // reordered.
  const copied = new Frame(
    frame.length,
    frame.columns.filter(([, column]) => column.type === 'vector' || (isNumeric(column) && column.exact)),
  );
  const copies = { train: copied.take(rows.train), test: copied.take(rows.test) };
  const sideOf = (side: keyof Sides<Frame>): Frame => {
    const viewOf = (column: Column): Column => {
      if (isText(column)) return { ...column, codes: view(column.codes, side) };
      if (!isNumeric(column)) return column satisfies VectorColumn;
      return { ...column, values: view(column.values, side), nulls: column.nulls && view(column.nulls, side) };
    };
    return new Frame(
      rows[side].length,
      frame.columns.map(([name, column]) => [name, copies[side].find(name) ?? viewOf(column)]),
    );
  };
  return { train: sideOf('train'), test: sideOf('test') };
}

/** A copy of the frame that {@link splitInPlace} was given. */
export function joinSides({ train, test }: Sides<Frame>, rows: Sides<Int32Array>): Frame {
  const places = new Int32Array(train.length + test.length);
  for (const [at, row] of rows.train.entries()) places[row] = at;
  for (const [at, row] of rows.test.entries()) places[row] = train.length + at;
  return concatFrames([train, test]).take(places);
}
