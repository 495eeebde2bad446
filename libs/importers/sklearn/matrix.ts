import { enforceLimit } from '../../core/index.ts';
import { IMPORT_LIMITS } from '../limits.ts';
import type { PyValue } from '../python/index.ts';

/** One of the columns that an estimator is given, and where the converted pipeline holds it. */
export interface Feature {
  /** For messages and explanations. */
  readonly name: string;
  /** A column of the data or, with `slot`, a vector that a stage writes. */
  readonly column: string;
  readonly slot?: number;
  /** An imputer of objects has replaced `missing`. The next step applies that, since only it knows the column's type. */
  readonly imputed?: { readonly missing: PyValue; readonly value: PyValue };
}

/** What scikit-learn passes from one step to the next. */
export interface Matrix {
  readonly features: readonly Feature[];
  /** It is a scipy sparse matrix there, which some estimators treat differently. */
  readonly sparse: boolean;
}

/** The records' columns are not known until a step says what it reads. This then applies the steps before that one. */
export type Unread = (data: Matrix) => Matrix;

/** The input of the first step. */
export const DATA: Unread = (data) => data;

export type Input = Matrix | Unread;

export const isUnread = (input: Input): input is Unread => typeof input === 'function';

export function sideBySide(matrices: readonly Matrix[], sparse = matrices.some((own) => own.sparse)): Matrix {
  const width = matrices.reduce((sum, { features }) => sum + features.length, 0);
  enforceLimit(IMPORT_LIMITS.features, width, 'A step of the model');
  return { features: matrices.flatMap(({ features }) => features), sparse };
}

export function picking({ features, sparse }: Matrix, indexes: readonly number[]): Matrix {
  return { features: indexes.map((index) => features[index]), sparse };
}

/** The matrix, with the features at `indexes` replaced by what `apply` makes of them. */
export function changing(matrix: Matrix, indexes: readonly number[], apply: (picked: Matrix) => Matrix): Matrix {
  if (indexes.length === 0) return matrix;
  const features = [...matrix.features];
  for (const [at, feature] of apply(picking(matrix, indexes)).features.entries()) features[indexes[at]] = feature;
  return { ...matrix, features };
}

export function namesOf({ features }: Matrix): string[] {
  return features.map(({ name }) => name);
}

/** A name that the matrix has, but not in the place that it has among `names`. */
export function misplaced(names: readonly string[], matrix: Matrix): string | undefined {
  const own = new Set(namesOf(matrix));
  return names.find((name, at) => own.has(name) && matrix.features[at].name !== name);
}

/** The places at which a condition holds. */
export function indexesWhere<T>(values: readonly T[], holds: (value: T, index: number) => boolean): number[] {
  return values.flatMap((value, index) => (holds(value, index) ? index : []));
}
