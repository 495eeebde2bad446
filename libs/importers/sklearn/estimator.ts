import { ScorelineError } from '../../core/index.ts';
import { NdArray, PyGlobal, PyObject, type PyValue } from '../python/index.ts';

export const FLOAT32_DTYPES = /^(?:f4|float32|single)$/;

/** The items of a list or an array, flattened. Anything else is a list of itself. */
export function itemsOf(value: PyValue): readonly PyValue[] {
  if (Array.isArray(value)) return value;
  if (!(value instanceof NdArray)) return [value];
  return value.dtype === 'b1' ? Array.from<PyValue, boolean>(value.values, Boolean) : Array.from<PyValue>(value.values);
}

/** None, NaN and pandas' NA: all that a null in a record can stand for. */
export function isMissing(value: PyValue): boolean {
  const name = value instanceof PyObject ? value.type.name : value instanceof PyGlobal ? value.name : '';
  return value === null || Number.isNaN(value) || name === 'NA' || name === 'NAType';
}

/** A value's kind, for a message. */
export function describe(value: PyValue): string {
  if (value instanceof PyObject) return String(value.type);
  if (value instanceof PyGlobal) return String(value);
  if (value instanceof Map) return 'a dict';
  if (value instanceof NdArray) return 'an array';
  if (value instanceof Uint8Array) return 'bytes';
  return Array.isArray(value) ? 'a list' : value === null ? 'None' : `a ${typeof value}`;
}

/** An object's attributes, each read as the type that a converter expects. */
export class Estimator {
  readonly object: PyObject;
  /** The class, without its module. */
  readonly name: string;
  /** The release of scikit-learn that saved it. */
  readonly version: string | undefined;
  readonly #attributes: ReadonlyMap<PyValue, PyValue>;

  constructor(value: PyValue, ownerVersion?: string) {
    if (!(value instanceof PyObject))
      throw new ScorelineError('BAD_MODEL', `The model has ${describe(value)} where an estimator should be`);
    this.object = value;
    this.name = value.type.name;
    this.#attributes = value.state instanceof Map ? value.state : new Map();
    const version = this.#attributes.get('_sklearn_version');
    this.version = typeof version === 'string' ? version : ownerVersion;
  }

  /** For behaviour that changed between releases, where no attribute shows which applies. */
  isBefore(major: number, minor: number): boolean {
    if (this.version === undefined) throw this.damaged('does not say which release of scikit-learn saved it');
    const [ownMajor, ownMinor] = this.version.split('.').map((part) => Number.parseInt(part, 10));
    return ownMajor < major || (ownMajor === major && ownMinor < minor);
  }

  damaged(problem: string): ScorelineError {
    return new ScorelineError('BAD_MODEL', `The model's ${this.name} ${problem}`);
  }

  /** Whether the attribute is there, and is not None. */
  has(key: string): boolean {
    return this.find(key) !== null;
  }

  /** The first of these attributes that is set: releases differ in their names. */
  find(...keys: string[]): PyValue {
    return keys.map((key) => this.#attributes.get(key) ?? null).find((value) => value !== null) ?? null;
  }

  get(...keys: string[]): PyValue {
    const value = this.find(...keys);
    if (value === null) throw this.damaged(`has no ${keys[0]}. Was it saved before it was fitted?`);
    return value;
  }

  /** False if the attribute is absent. */
  flag(...keys: string[]): boolean {
    return Boolean(this.find(...keys));
  }

  text(...keys: string[]): string {
    const value = this.get(...keys);
    if (typeof value !== 'string') throw this.damaged(`has ${describe(value)} as its ${keys[0]}`);
    return value;
  }

  number(...keys: string[]): number {
    const values = this.numbers(...keys);
    if (values.length !== 1) throw this.damaged(`has ${values.length} numbers as its ${keys[0]}`);
    return values[0];
  }

  numbers(...keys: string[]): number[] {
    return this.toNumbers(this.get(...keys));
  }

  toNumbers(value: PyValue): number[] {
    return itemsOf(value).map((item) => {
      if (typeof item === 'number' || typeof item === 'boolean' || typeof item === 'bigint') return Number(item);
      throw this.damaged(`has ${describe(item)} where a number should be`);
    });
  }

  /** The rows of an array. One of a single dimension is one row. */
  rows(...keys: string[]): number[][] {
    return this.toRows(this.get(...keys));
  }

  toRows(value: PyValue): number[][] {
    if (!(value instanceof NdArray)) throw this.damaged(`has ${describe(value)} where an array should be`);
    const values = this.toNumbers(value);
    const width = value.shape.at(-1) ?? 1;
    if (values.length === 0) throw this.damaged('has an empty array');
    return Array.from({ length: values.length / width }, (_, row) => values.slice(row * width, (row + 1) * width));
  }

  list(...keys: string[]): readonly PyValue[] {
    return itemsOf(this.get(...keys));
  }

  child(...keys: string[]): Estimator {
    return new Estimator(this.get(...keys), this.version);
  }

  children(...keys: string[]): Estimator[] {
    return this.list(...keys).map((value) => new Estimator(value, this.version));
  }

  /** The name of a type, which may be given as a class, an instance of `numpy.dtype` or a name. */
  dtype(...keys: string[]): string {
    const dtype = this.find(...keys);
    if (dtype instanceof PyGlobal) return dtype.name;
    const name = dtype instanceof PyObject ? dtype.args[0] : dtype;
    return typeof name === 'string' ? name : '';
  }

  /** It was fitted on float32, or gives that. */
  get holdsFloat32(): boolean {
    const values = [...this.#attributes.values()].map((value) => (Array.isArray(value) ? value[0] : value));
    return (
      FLOAT32_DTYPES.test(this.dtype('dtype')) || values.some((own) => own instanceof NdArray && own.dtype === 'f4')
    );
  }

  /** The columns of the DataFrame that it was fitted on. Before 1.0, only a ColumnTransformer kept them. */
  get featureNames(): string[] | undefined {
    const names = itemsOf(this.find('feature_names_in_', '_feature_names_in', '_df_columns'));
    return names.every((name) => typeof name === 'string') ? [...names] : undefined;
  }

  /** The classes, as Python prints them, except that a whole float has no ".0". */
  classLabels(key = 'classes_'): string[] {
    return this.list(key).map((label) => {
      if (typeof label === 'boolean') return label ? 'True' : 'False';
      if (typeof label === 'object') throw this.damaged(`has ${describe(label)} as a class`);
      return String(label);
    });
  }
}
