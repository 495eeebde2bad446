import type { Verdicts } from '../../frame/index.ts';
import { cast, coerce, spelling, unify } from '../cast.ts';
import { TypeMismatch } from '../errors.ts';
import { compact, elementsOf, unquote } from '../json.ts';
import { encode } from '../nested-values.ts';
import { constant, mapValues, Refusal, type Scalar, type Series } from '../series.ts';
import { joined, mapToText, mapValuesToText } from '../text-results.ts';
import { holdsMap, type SqlType } from '../types.ts';
import { arrayText, arrayType, asAlikeArrays, asArray, isUntyped, withElement } from './array-operands.ts';
import { orderOfJson } from './comparison.ts';
import { define, exactly, type Functions, type SqlFunction } from './define.ts';

/** The values that go into an array or a map, cast to one type, which is `json` if any is untyped. */
export function asElements(operands: readonly Series[], verdicts: Verdicts): { all: Series[]; element: SqlType } {
  if (operands.length === 0) return { all: [], element: 'null' };
  const all = operands.some(isUntyped) ? operands.map((own) => cast(own, 'json', verdicts)) : unify(operands, verdicts);
  return { all, element: all[0].type };
}

const array = define(0, Number.POSITIVE_INFINITY, (operands, verdicts) => {
  const { all, element } = asElements(operands, verdicts);
  return mapToText(arrayType(element), all, verdicts, (values) =>
    arrayText(values.map((value) => encode(element, value))),
  );
});

/** A function that makes an array from the elements of another, and from further operands of these types. */
function rearranging(
  types: readonly ('int' | 'boolean')[],
  optional: number,
  prepare: (element: SqlType) => (elements: string[], ...rest: number[]) => string[] | Refusal,
): SqlFunction {
  return define(1 + types.length - optional, 1 + types.length, ([given, ...rest], verdicts) => {
    const { series, element } = asArray(given, verdicts);
    const operands = [series, ...rest.map((operand, at) => coerce(operand, types[at], verdicts))];
    const compute = prepare(element);
    return mapValuesToText(arrayType(element), operands, verdicts, (json: string, ...values: number[]) => {
      const elements = elementsOf(json);
      const result = elements && compute(elements, ...values);
      return Array.isArray(result) ? arrayText(result) : result;
    });
  });
}

/** Gives equal elements the same text. Typed ones are written in one way, but a record may write 1 as 1.0. */
function identityOf(element: SqlType): (json: string) => string {
  if (holdsMap(element)) throw new TypeMismatch('maps cannot be compared');
  if (element !== 'json') return (json) => (json === '-0.0' ? '0.0' : json);
  return (json) => {
    if (json.startsWith('"')) return `"${unquote(json)}`;
    return /^-?\d+[.eE]|^-0$/.test(json) ? String(Number(json)) : compact(json);
  };
}

function distinct(element: SqlType): (elements: readonly string[]) => string[] {
  const identity = identityOf(element);
  return (elements) => {
    const seen = new Set<string>();
    return elements.filter((own) => seen.size < seen.add(identity(own)).size);
  };
}

/** The distinct elements of the first array that the second has, or lacks. With `union`, those of both. */
function combining(kind: 'union' | 'intersect' | 'except'): SqlFunction {
  return define(2, 2, (operands, verdicts) => {
    const { all, element } = asAlikeArrays(operands, verdicts);
    const [identity, once] = [identityOf(element), distinct(element)];
    return mapValuesToText(arrayType(element), all, verdicts, (first: string, second: string) => {
      const [a, b] = [elementsOf(first), elementsOf(second)];
      if (!a || !b) return null;
      if (kind === 'union') return arrayText(once([...a, ...b]));
      const others = new Set(b.map(identity));
      return arrayText(once(a.filter((own) => others.has(identity(own)) === (kind === 'intersect'))));
    });
  });
}

function sorted(element: SqlType): (elements: string[], ascending?: number) => string[] {
  const rank = orderOfJson(element);
  return (elements, ascending = 1) => elements.sort(ascending ? rank : (a, b) => rank(b, a));
}

function slice(elements: string[], start: number, length: number): string[] | Refusal {
  if (start === 0) return new Refusal('slice counts from 1, so it cannot start at 0');
  if (length < 0) return new Refusal(`slice cannot take ${length} elements`);
  const first = start < 0 ? elements.length + start : start - 1;
  return first < 0 ? [] : elements.slice(first, first + length);
}

const position = define(2, 2, ([given, value], verdicts) => {
  const { operands, matcher } = withElement(given, value, verdicts);
  return mapValues('long', operands, verdicts, (json: string, wanted: Scalar) => {
    const at = elementsOf(json)?.findIndex(matcher(wanted));
    return at === undefined ? null : at + 1;
  });
});

const remove = define(2, 2, ([given, value], verdicts) => {
  const { operands, element, matcher } = withElement(given, value, verdicts);
  return mapValuesToText(arrayType(element), operands, verdicts, (json: string, wanted: Scalar) => {
    const matches = matcher(wanted);
    const kept = elementsOf(json)?.filter((own) => !matches(own));
    return kept && arrayText(kept);
  });
});

const join = define(2, 3, ([given, ...rest], verdicts) => {
  const { series, element } = asArray(given, verdicts);
  const spell = spelling(element);
  const operands = [series, ...rest.map((operand) => coerce(operand, 'string', verdicts))];
  return mapValuesToText('string', operands, verdicts, (json: string, separator: string, ...forNull: string[]) => {
    const texts = elementsOf(json)?.flatMap((own) => (own === 'null' ? forNull : spell(own)));
    return texts && joined(texts, separator);
  });
});

const arraySize = define(1, 1, ([given], verdicts) =>
  given.column.type === 'vector'
    ? constant('int', given.column.width)
    : mapValues('int', [asArray(given, verdicts).series], verdicts, (json: string) => elementsOf(json)?.length),
);

export const arrays: Functions = exactly({
  array,
  array_size: arraySize,
  array_distinct: rearranging([], 0, distinct),
  array_compact: rearranging([], 0, () => (elements) => elements.filter((own) => own !== 'null')),
  sort_array: rearranging(['boolean'], 1, sorted),
  slice: rearranging(['int', 'int'], 0, () => slice),
  array_union: combining('union'),
  array_intersect: combining('intersect'),
  array_except: combining('except'),
  array_position: position,
  array_remove: remove,
  array_join: join,
});
