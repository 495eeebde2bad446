/* Brings an operand to one form, whether it is an array of a known type, a record's array or a vector. */
import { countNulls, type VectorColumn, type Verdicts, vectorAt } from '../../frame/index.ts';
import { cast } from '../cast.ts';
import { ExpressionError, TypeMismatch } from '../errors.ts';
import { SQL_LIMITS } from '../limits.ts';
import { encode } from '../nested-values.ts';
import { isUnknown, OverLimit, rowNumbers, type Scalar, type Series } from '../series.ts';
import { bounded, joined, mapValuesToText, type TextResult } from '../text-results.ts';
import {
  type ArrayType,
  innerTypes,
  isArray,
  isInterval,
  isNested,
  type SqlType,
  typeName,
  widerType,
} from '../types.ts';
import { JsonValue, orderOfJson } from './comparison.ts';

export interface ArrayOperand {
  readonly series: Series;
  /** `json` if each element has its own type. */
  readonly element: SqlType;
}

export const arrayText = (elements: readonly string[]): TextResult => joined(elements, ',', '[', ']');

const depthOf = (type: SqlType): number => 1 + Math.max(0, ...innerTypes(type).map(depthOf));

/** Refuses a type that no array or map can hold. */
export function requireStorable(type: SqlType): void {
  if (isInterval(type)) throw new TypeMismatch('an array or a map cannot hold an interval. Cast it to bigint');
  if (depthOf(type) > SQL_LIMITS.nesting.max) throw new ExpressionError(new OverLimit(SQL_LIMITS.nesting).message);
}

export function arrayType(element: SqlType): ArrayType | 'json' {
  requireStorable(element);
  return element === 'json' ? element : { element };
}

/** Whether the type can differ between batches, so that each value must keep its own. */
export const isUntyped = (series: Series): boolean =>
  (series.guessed === true && !isNested(series.type)) || series.type === 'json' || isUnknown(series);

export function asJson(series: Series, verdicts: Verdicts): Series {
  const { type, column, constant } = series;
  // `concat` of nulls gives text, though arrays might have come.
  const isEmpty = type === 'string' && !constant && verdicts.length > 0 && countNulls(column) === verdicts.length;
  if (type === 'json' || type === 'null' || type === 'vector' || isNested(type) || isEmpty)
    return cast(series, 'json', verdicts);
  const hint = type === 'string' ? '. For JSON in text, use from_json or get_json_object' : '';
  throw new TypeMismatch(`expected an array, a vector or nested fields, but this is ${typeName(type)}${hint}`);
}

export function vectorAsArray(vector: VectorColumn, verdicts: Verdicts): Series {
  const write = (row: number): string => `[${vectorAt(vector, row).map((value) => encode('double', value))}]`;
  // Most of a wide vector is zeros, so this is near its length, and is known before any of it is written.
  const least = '0.0,'.length * vector.width;
  return mapValuesToText({ element: 'double' }, [rowNumbers(verdicts)], verdicts, (row: number) =>
    bounded(least, () => write(row)),
  );
}

export function asArray(series: Series, verdicts: Verdicts): ArrayOperand {
  const { type, column } = series;
  if (column.type === 'vector') return { series: vectorAsArray(column, verdicts), element: 'double' };
  if (isArray(type)) return { series, element: type.element };
  if (isNested(type)) throw new TypeMismatch(`expected an array, but this is ${typeName(type)}`);
  return { series: asJson(series, verdicts), element: 'json' };
}

function commonElement(a: SqlType, b: SqlType): SqlType {
  const common = widerType(a, b);
  if (!common) throw new TypeMismatch(`${typeName(a)} and ${typeName(b)} have no common type. Cast one`);
  return common;
}

/** The arrays, cast to one type. */
export function asAlikeArrays(operands: readonly Series[], verdicts: Verdicts): { all: Series[]; element: SqlType } {
  const arrays = operands.map((operand) => asArray(operand, verdicts));
  const elements = arrays.map(({ element }, at) =>
    operands[at].type === 'null' && operands[at].constant ? 'null' : element,
  );
  const element = elements.reduce(commonElement);
  return { all: arrays.map(({ series }) => cast(series, arrayType(element), verdicts)), element };
}

/** An array and a value to look for in it, cast to one type. `matcher` gives the test of an element's JSON. */
export function withElement(
  given: Series,
  value: Series,
  verdicts: Verdicts,
): { operands: Series[]; element: SqlType; matcher(wanted: Scalar): (json: string) => boolean } {
  const array = asArray(given, verdicts);
  const byValue = array.series.guessed || isUntyped(value);
  const element = byValue ? 'json' : commonElement(array.element, value.type);
  const rank = orderOfJson(element);
  return {
    operands: [cast(array.series, arrayType(element), verdicts), cast(value, element, verdicts)],
    element,
    matcher(wanted) {
      const text = encode(element, wanted);
      if (element !== 'json') return (json) => rank(json, text) === 0;
      const parsed = new JsonValue(text);
      return (json) => json !== 'null' && new JsonValue(json).order(parsed) === 0;
    },
  };
}
