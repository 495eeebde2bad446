import { quote } from '../../core/index.ts';
import type { Verdicts } from '../../frame/index.ts';
import { cast, coerce } from '../cast.ts';
import { ExpressionError, TypeMismatch } from '../errors.ts';
import { membersOf } from '../json.ts';
import { rememberLast } from '../memoize.ts';
import { decode, encode, entriesOf, keyName, memberText, partsOf } from '../nested-values.ts';
import { pickAs } from '../pick.ts';
import { isUnknown, mapValues, Refusal, type Scalar, type Series } from '../series.ts';
import { joined, mapToText, mapValuesToText } from '../text-results.ts';
import { isMap, isNested, isNumber, type MapType, type SqlType, typeName, widerType } from '../types.ts';
import { arrayText, arrayType, asJson, requireStorable } from './array-operands.ts';
import { asElements } from './arrays.ts';
import { define, exactly, type Functions, type SqlFunction } from './define.ts';

/** The name of the member for a key. Zero has one, whatever its sign. */
const nameOf = (type: SqlType, key: Scalar): string => keyName(encode(type, key === 0 ? 0 : key));

const map = define(0, Number.POSITIVE_INFINITY, (operands, verdicts) => {
  if (operands.length % 2 === 1) throw new ExpressionError('map takes a value after each key');
  const [keys, values] = [0, 1].map((side) =>
    asElements(
      operands.filter((_, at) => at % 2 === side),
      verdicts,
    ),
  );
  if (isNested(keys.element)) throw new TypeMismatch("a map's keys must be single values");
  for (const { element } of [keys, values]) requireStorable(element);
  const count = keys.all.length;
  // A record's keys become text, as in any JSON object.
  const type = { key: keys.element === 'json' ? 'string' : keys.element, value: values.element } as const;
  const result = mapToText(type, [...keys.all, ...values.all], verdicts, (row) => {
    const members = new Map<string, string>();
    for (let at = 0; at < count; at++) {
      const key = row[at];
      if (key === null) return new Refusal("a map's key cannot be null");
      const name = nameOf(keys.element, key);
      if (members.has(name)) return new Refusal(`a map cannot have the key ${quote(name)} twice`);
      members.set(name, encode(values.element, row[count + at]));
    }
    return joined([...members].map(memberText), ',', '{', '}');
  });
  return operands.some(isUnknown) && verdicts.length === 0 ? cast(result, 'json', verdicts) : result;
});

/** A map and a key, and how to find the JSON of the key's value. `widens` casts both to one type, and not the key alone. */
function lookUp(given: Series, type: MapType, key: Series, widens: boolean, verdicts: Verdicts) {
  const canWiden = (widens || key.guessed) && isNumber(type.key) && isNumber(key.type);
  const byValue = key.type === 'json' && isNumber(type.key);
  const common = byValue
    ? 'double'
    : canWiden || type.key === 'null'
      ? (widerType(type.key, key.type) ?? type.key)
      : type.key;
  // Of two members with one name, which `from_json` can give, the first stands.
  const index = rememberLast((json) => new Map(membersOf(json)?.reverse()));
  return {
    operands: [cast(given, { key: common, value: type.value }, verdicts), coerce(key, common, verdicts)],
    find: (json: string, wanted: Scalar) => index(json).get(nameOf(common, wanted)),
  };
}

export function valueFor(given: Series, type: MapType, key: Series, widens: boolean, verdicts: Verdicts): Series {
  const { operands, find } = lookUp(given, type, key, widens, verdicts);
  return pickAs(type.value, operands, verdicts, find);
}

/** A function of a map. A record's nested fields are a map too, whose keys are text. */
function onMap(
  arity: number,
  apply: (map: Series, type: MapType, key: Series, verdicts: Verdicts) => Series,
): SqlFunction {
  return define(arity, arity, ([given, key], verdicts) => {
    if (isMap(given.type)) return apply(given, given.type, key, verdicts);
    if (isNested(given.type)) throw new TypeMismatch(`expected a map, but this is ${typeName(given.type)}`);
    if (isUnknown(given) && verdicts.length === 0) return given;
    const type = { key: 'string', value: 'json' } as const;
    const objects = mapValues(type, [asJson(given, verdicts)], verdicts, (json: string) =>
      json.startsWith('{') ? json : null,
    );
    return apply(objects, type, key, verdicts);
  });
}

export const maps: Functions = exactly({
  map,
  map_keys: onMap(1, (given, { key }, _, verdicts) =>
    mapValuesToText(arrayType(key), [given], verdicts, (json: string) =>
      arrayText(entriesOf(json).map(([own]) => encode(key, decode(key, own)))),
    ),
  ),
  map_values: onMap(1, (given, { value }, _, verdicts) =>
    mapValuesToText(arrayType(value), [given], verdicts, (json: string) => arrayText(partsOf(json))),
  ),
  map_contains_key: onMap(2, (given, type, key, verdicts) => {
    const { operands, find } = lookUp(given, type, key, true, verdicts);
    return mapValues('boolean', operands, verdicts, (json: string, wanted: Scalar) => find(json, wanted) !== undefined);
  }),
});
