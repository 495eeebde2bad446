import { quote } from '../../core/index.ts';
import { forEachInRow, slotAt, slotValues, type VectorColumn, type Verdicts } from '../../frame/index.ts';
import { cast, coerce, unquote } from '../cast.ts';
import { ExpressionError, TypeMismatch } from '../errors.ts';
import { compact, elementsOf, memberOf, membersOf, pick } from '../json.ts';
import { SQL_LIMITS } from '../limits.ts';
import { constant, mapNullable, mapValues, OverLimit, readerOf, type Series, SeriesBuilder } from '../series.ts';
import { isTextual, typeName } from '../types.ts';
import { JsonValue, order } from './comparison.ts';
import { constantOf, define, type Functions, type SqlFunction } from './define.ts';

function asJson(series: Series, verdicts: Verdicts): Series {
  if (series.type === 'json' || series.type === 'null' || series.type === 'vector')
    return cast(series, 'json', verdicts);
  const hint = series.type === 'string' ? '. For JSON in text, use get_json_object' : '';
  throw new TypeMismatch(`expected an array, a vector or nested fields, but this is ${typeName(series.type)}${hint}`);
}

function perRow(vector: VectorColumn, compute: (row: number) => number | undefined): Series {
  const builder = new SeriesBuilder('double', vector.length);
  for (let row = 0; row < vector.length; row++) builder.set(row, compute(row));
  return builder.build(false);
}

/** `place` turns what the user wrote into an index from 0. */
function element(place: (index: number, length: number) => number): SqlFunction {
  return define(2, 2, ([container, key], verdicts) => {
    const { column } = container;
    if (column.type !== 'vector' && isTextual(key.type))
      return pick([asJson(container, verdicts), cast(key, 'string', verdicts)], verdicts, memberOf);
    const index = coerce(key, 'int', verdicts);
    if (column.type !== 'vector')
      return pick([asJson(container, verdicts), index], verdicts, (json: string, at: number) => {
        const elements = elementsOf(json);
        return elements?.[place(at, elements.length)];
      });
    const read = readerOf(index);
    const slotOf = (row: number): number => place(Number(read(row) ?? Number.NaN), column.width);
    if (!index.constant) return perRow(column, (row) => slotAt(column, row, slotOf(row)));
    if (!(slotOf(0) >= 0 && slotOf(0) < column.width)) return constant('double', null);
    return { type: 'double', column: { type: 'double', values: slotValues(column, slotOf(0)) }, constant: false };
  });
}

/** The values that occur in a row, without a zero for every slot of a one-hot or sparse part. */
function valuesIn({ parts }: VectorColumn, row: number): number[] {
  return parts.flatMap((part) => {
    if (part.kind === 'dense') return part.values[row];
    const stored: number[] = [];
    forEachInRow(part, row, (_, value) => stored.push(value));
    return part.width > stored.length ? [0, ...stored] : stored;
  });
}

function extreme(sign: 1 | -1): SqlFunction {
  return define(1, 1, ([array], verdicts) => {
    const { column } = array;
    if (column.type === 'vector')
      return perRow(column, (row) => {
        const values = valuesIn(column, row);
        return values.reduce((best, value) => (order(value, best) === sign ? value : best), values[0]);
      });
    return pick([asJson(array, verdicts)], verdicts, (json: string) => {
      let best: JsonValue | undefined;
      for (const element of elementsOf(json) ?? []) {
        const value = new JsonValue(element);
        if (element !== 'null' && (!best || value.order(best) === sign)) best = value;
      }
      return best?.json;
    });
  });
}

/** With ANSI mode off, the size of null is -1. */
const size = define(1, 1, ([array], verdicts) => {
  if (array.column.type === 'vector') return constant('int', array.column.width);
  return mapNullable('int', [asJson(array, verdicts)], verdicts, ([json]) =>
    typeof json === 'string' ? ((elementsOf(json) ?? membersOf(json))?.length ?? -1) : -1,
  );
});

const contains = define(2, 2, ([array, value], verdicts) =>
  mapValues(
    'boolean',
    [asJson(array, verdicts), cast(value, 'json', verdicts)],
    verdicts,
    (json: string, wanted: string) => {
      const elements = elementsOf(json);
      const value = new JsonValue(wanted);
      const found = elements?.some((item) => item !== 'null' && new JsonValue(item).order(value) === 0);
      return found || (elements?.includes('null') ? null : found);
    },
  ),
);

const PATH_STEP = /\.([^.[*]+)|\['([^']+)'\]|\[(\d+)\]/gy;

function stepsOf(path: string): (string | number)[] {
  if (path.length > SQL_LIMITS.pattern.max) throw new ExpressionError(new OverLimit(SQL_LIMITS.pattern).message);
  const steps = [...path.slice(1).matchAll(PATH_STEP)];
  if (path[0] !== '$' || steps.reduce((length, [step]) => length + step.length, 1) !== path.length)
    throw new ExpressionError(`${quote(path)} is not a JSON path such as '$.items[0].price'`);
  return steps.map(([, name, quoted, index]) => name ?? quoted ?? Number(index));
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

const getJsonObject = define(2, 2, ([operand, given], verdicts) => {
  const steps = stepsOf(constantOf(given, 'string', 'the path', verdicts) ?? '');
  return mapValues('string', [coerce(operand, 'string', verdicts)], verdicts, (text: string) => {
    let json = isJson(text) ? text.trim() : undefined;
    for (const step of steps) {
      if (json === undefined) return null;
      json =
        typeof step === 'number' ? elementsOf(json)?.[step] : membersOf(json)?.find(([name]) => name === step)?.[1];
    }
    if (json === undefined || json === 'null') return null;
    return json.startsWith('"') ? unquote(json) : compact(json);
  });
});

export const nested: Functions = {
  '[] get': element((index) => index),
  'element_at try_element_at': element((index, length) => (index < 0 ? length + index : index - 1)),
  'size cardinality': size,
  array_contains: contains,
  array_max: extreme(1),
  array_min: extreme(-1),
  vector_to_array: define(1, 1, ([vector]) => vector),
  get_json_object: getJsonObject,
};
