import { quote, suggest } from '../../core/index.ts';
import { forEachInRow, nameKey, slotAt, slotValues, type VectorColumn, type Verdicts } from '../../frame/index.ts';
import { cast, coerce } from '../cast.ts';
import { TypeMismatch } from '../errors.ts';
import { elementsOf, memberOf, membersOf } from '../json.ts';
import { rememberLast } from '../memoize.ts';
import { partsOf } from '../nested-values.ts';
import { pick, pickAs } from '../pick.ts';
import { constant, mapNullable, mapValues, readerOf, type Scalar, type Series, SeriesBuilder } from '../series.ts';
import { isArray, isMap, isStruct, isTextual, type StructType } from '../types.ts';
import { asArray, asJson, withElement } from './array-operands.ts';
import { JsonValue, order, orderOfJson } from './comparison.ts';
import { constantOf, define, type Functions, type SqlFunction } from './define.ts';
import { valueFor } from './maps.ts';

function placeOfField({ fields }: StructType, name: string): number {
  const names = fields.map(([own]) => own);
  const at = names.includes(name) ? names.indexOf(name) : names.map(nameKey).indexOf(nameKey(name));
  if (at < 0) throw new TypeMismatch(`there is no field ${quote(name)}. ${suggest(name, names)}`);
  return at;
}

/** A struct's field, or that field of each struct in an array. */
function field(container: Series, struct: StructType, key: Series, verdicts: Verdicts): Series {
  const at = placeOfField(struct, constantOf(key, 'string', "a field's name", verdicts) ?? '');
  const [, type] = struct.fields[at];
  const read = (json: string): string => partsOf(json)[at] ?? 'null';
  if (isStruct(container.type)) return pickAs(type, [container], verdicts, read);
  return mapValues({ element: type }, [container], verdicts, (json: string) => `[${partsOf(json).map(read)}]`);
}

function perRow(vector: VectorColumn, compute: (row: number) => number | undefined): Series {
  const builder = new SeriesBuilder('double', vector.length);
  for (let row = 0; row < vector.length; row++) builder.set(row, compute(row));
  return builder.build(false);
}

/** `place` turns what the user wrote into an index from 0. */
function element(place: (index: number, length: number) => number, widensKeys: boolean): SqlFunction {
  return define(2, 2, ([container, key], verdicts) => {
    const { column, type } = container;
    if (isMap(type)) return valueFor(container, type, key, widensKeys, verdicts);
    const struct = isArray(type) && key.type === 'string' && key.constant ? type.element : type;
    if (isStruct(struct)) return field(container, struct, key, verdicts);
    if (column.type !== 'vector' && isTextual(key.type) && !isArray(type))
      return pick([asJson(container, verdicts), cast(key, 'string', verdicts)], verdicts, memberOf);
    const index = coerce(key, 'int', verdicts);
    if (column.type !== 'vector') {
      const [array, split] = [asArray(container, verdicts), rememberLast(elementsOf)];
      return pickAs(array.element, [array.series, index], verdicts, (json: string, at: number) => {
        const elements = split(json);
        return elements?.[place(at, elements.length)];
      });
    }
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
    if (isArray(array.type)) {
      const rank = orderOfJson(array.type.element);
      return pickAs(array.type.element, [array], verdicts, (json: string) =>
        partsOf(json).reduce(
          (best, own) => (best === 'null' || (own !== 'null' && rank(own, best) === sign) ? own : best),
          'null',
        ),
      );
    }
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

const contains = define(2, 2, ([array, value], verdicts) => {
  const { operands, matcher } = withElement(array, value, verdicts);
  const split = rememberLast(elementsOf);
  return mapValues('boolean', operands, verdicts, (json: string, wanted: Scalar) => {
    const elements = split(json);
    const found = elements?.some(matcher(wanted));
    return found || (elements?.includes('null') ? null : found);
  });
});

export const nested: Functions = {
  '[] get': element((index) => index, false),
  'element_at try_element_at': element((index, length) => (index < 0 ? length + index : index - 1), true),
  'size cardinality': size,
  array_contains: contains,
  array_max: extreme(1),
  array_min: extreme(-1),
  vector_to_array: define(1, 1, ([vector]) => vector),
};
