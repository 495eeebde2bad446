/*
 * What a pickle, a joblib file or a skops file holds, as inert data. Nothing here is ever called or imported: a class is
 * its name, and an instance is that name with its arguments and state.
 */

/** A class or a function, by name. */
export class PyGlobal {
  readonly module: string;
  readonly name: string;

  constructor(module: string, name: string) {
    this.module = module;
    this.name = name;
  }

  toString(): string {
    return `${this.module}.${this.name}`;
  }
}

/** An instance, or the result of a call that was not made. */
export class PyObject {
  readonly type: PyGlobal;
  readonly args: readonly PyValue[];
  /** For most classes, a dict of the attributes. */
  state: PyValue = null;

  constructor(type: PyGlobal, args: readonly PyValue[] = []) {
    this.type = type;
    this.args = args;
  }
}

/** A numpy array, in row-major order whatever order it was saved in. */
export class NdArray {
  /** numpy's kind and size, with no byte order: `f8`, `f4`, `i8`, `u1`, `b1`. Text is `U`, objects `O`, and records `V`. */
  dtype = 'f8';
  shape: readonly number[] = [0];
  /** Numbers and booleans are doubles. Text, objects, and whole numbers of which any is beyond 2^53, are a list. */
  values: Float64Array | readonly PyValue[] = [];
  /** For records: each field, as an array of its own. */
  fields?: ReadonlyMap<string, NdArray>;
}

/**
 * A list, a tuple and a set are all arrays, and any dict is a Map. A whole number is a bigint only beyond 2^53. A numpy
 * scalar is its plain value. Values may be shared, but never contain themselves.
 */
export type PyValue =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | PyValue[]
  | Map<PyValue, PyValue>
  | NdArray
  | PyGlobal
  | PyObject;
