import type { Verdicts } from '../../frame/index.ts';
import { coerce } from '../cast.ts';
import type { Elements } from '../elements.ts';
import { ExpressionError } from '../errors.ts';
import { mapValues, type Result, readerOf, type Scalar, type Series } from '../series.ts';
import { mapValuesToText, type TextResult } from '../text-results.ts';
import type { SqlType } from '../types.ts';

export interface SqlFunction {
  readonly min: number;
  readonly max: number;
  /** It tells Spark's finer types apart, so its operands keep them, even from a column that earlier SQL made. */
  readonly exact?: boolean;
  /** Its last argument is a lambda, which is not among its operands. */
  readonly takesLambda?: boolean;
  /** Its work is the product of its texts' lengths, and not their sum. */
  readonly quadratic?: boolean;
  apply(operands: readonly Series[], verdicts: Verdicts, lambda?: Lambda): Series;
}

export interface Lambda {
  readonly parameters: number;
  /** Its result for each element of each row's array. */
  run(array: Series, element: SqlType): { elements: Elements; results: Series };
}

/** Functions by name. A key with spaces gives one function several names. */
export type Functions = Record<string, SqlFunction>;

/** Entries by each of the names in their keys, which spaces separate. */
export function byNames<T>(entries: Record<string, T>): Map<string, T> {
  return new Map(
    Object.entries(entries).flatMap(([names, value]) => names.split(' ').map((name) => [name, value] as const)),
  );
}

export function define(min: number, max: number, apply: SqlFunction['apply']): SqlFunction {
  return { min, max, apply };
}

/** The functions, each marked as `exact`. */
export function exactly(functions: Functions): Functions {
  return Object.fromEntries(Object.entries(functions).map(([names, own]) => [names, { ...own, exact: true }]));
}

type Parameter = 'string' | 'double' | 'int' | 'boolean' | 'date' | 'timestamp';
type ValuesOf<Types extends readonly Parameter[]> = { [I in keyof Types]: Types[I] extends 'string' ? string : number };

/**
 * A function of fixed types, whose result is null when an operand is. The last `optional` operands may be left out.
 */
export function scalar<const Types extends readonly Parameter[], Type extends SqlType>(
  types: Types,
  result: Type,
  compute: (...values: ValuesOf<Types>) => Type extends 'string' ? TextResult : Result,
  optional = 0,
): SqlFunction {
  return define(types.length - optional, types.length, (operands, verdicts) => {
    const typed = operands.map((operand, i) => coerce(operand, types[i], verdicts));
    return result === 'string'
      ? mapValuesToText('string', typed, verdicts, compute as (...values: readonly Scalar[]) => TextResult)
      : mapValues(result, typed, verdicts, compute as (...values: readonly Scalar[]) => Result);
  });
}

/** An operand that must be the same for every row, such as a pattern, so that it is checked before any data comes. */
export function constantOf(operand: Series, type: 'string', what: string, verdicts: Verdicts): string | null;
export function constantOf(operand: Series, type: 'int', what: string, verdicts: Verdicts): number | null;
export function constantOf(operand: Series, type: SqlType, what: string, verdicts: Verdicts): Scalar | null {
  if (!operand.constant) throw new ExpressionError(`${what} must be a constant, and cannot come from a column`);
  return readerOf(coerce(operand, type, verdicts))(0);
}
