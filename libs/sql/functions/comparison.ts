import { isNumeric, type Verdicts } from '../../frame/index.ts';
import { cast, textToDouble, unify } from '../cast.ts';
import { TypeMismatch } from '../errors.ts';
import { unquote } from '../json.ts';
import { decode, partsOf } from '../nested-values.ts';
import { mapNullable, mapValues, maskOf, numbersOf, readerOf, type Scalar, type Series, shapeOf } from '../series.ts';
import {
  holdsMap,
  innerTypes,
  isDecimal,
  isInterval,
  isNested,
  isNumber,
  isSingleValue,
  isTextual,
  isTime,
  isWhole,
  type SqlType,
  typeName,
  widerType,
} from '../types.ts';
import { define, type Functions } from './define.ts';
import { and, isNull, or } from './logic.ts';

const SURROGATE = /[\ud800-\udfff]/;

/** Spark orders text by its UTF-8 bytes, which differs from UTF-16 order only beyond the basic plane. */
function orderText(a: string, b: string): number {
  if (a === b) return 0;
  // Reads no further than the shorter text, since `max` compares one long text with every later value.
  const length = Math.min(a.length, b.length) + 1;
  const [x, y] = [a.slice(0, length), b.slice(0, length)];
  if (SURROGATE.test(x) || SURROGATE.test(y)) return Buffer.compare(Buffer.from(x), Buffer.from(y));
  return a < b ? -1 : 1;
}

/** NaN equals itself, and is above every number. */
function orderNumbers(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  return a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

/** -1, 0 or 1. Numbers come before text. */
export function order(a: Scalar, b: Scalar): number {
  if (typeof a === 'string') return typeof b === 'string' ? orderText(a, b) : 1;
  return typeof b === 'string' ? -1 : orderNumbers(a, b);
}

/** A JSON value, parsed once however often it is compared. */
export class JsonValue {
  readonly json: string;
  readonly #text: string;
  readonly #isNumber: boolean;
  #number: number | bigint | null | undefined;

  constructor(json: string) {
    this.json = json;
    this.#text = unquote(json);
    this.#isNumber = /^[-\d]/.test(json);
  }

  /** As numbers if either is one, else as text. */
  order(other: JsonValue): number | undefined {
    if (!this.#isNumber && !other.#isNumber) return orderText(this.#text, other.#text);
    const [x, y] = [this.#asNumber(), other.#asNumber()];
    return x === null || y === null ? undefined : orderNumbers(x, y);
  }

  #asNumber(): number | bigint | null {
    if (this.#number === undefined)
      this.#number = /^-?\d{16,19}$/.test(this.json) ? BigInt(this.json) : (textToDouble(this.#text) ?? null);
    return this.#number;
  }
}

function orderJson(a: string, b: string): number | undefined {
  return new JsonValue(a).order(new JsonValue(b));
}

/** Orders the JSON of two values of one type. Null comes first, and arrays and structs go by their first difference. */
export function orderOfJson(type: SqlType): (a: string, b: string) => number {
  if (holdsMap(type)) throw new TypeMismatch('maps cannot be compared. Compare their map_keys or map_values');
  const inner = innerTypes(type).map(orderOfJson);
  return (a, b) => {
    if (a === 'null' || b === 'null') return Number(b === 'null') - Number(a === 'null');
    if (type === 'json') return orderJson(a, b) ?? Number(a.startsWith('"')) - Number(b.startsWith('"'));
    if (!isNested(type)) return order(decode(type, a) ?? 0, decode(type, b) ?? 0);
    const [x, y] = [partsOf(a), partsOf(b)];
    for (let at = 0; at < Math.min(x.length, y.length); at++) {
      const found = (inner[at] ?? inner[0])(x[at], y[at]);
      if (found !== 0) return found;
    }
    return Math.sign(x.length - y.length);
  };
}

/** Orders two values of a series. */
function orderOf(type: SqlType): (a: Scalar, b: Scalar) => number | undefined {
  if (type !== 'json' && !isNested(type)) return order;
  const onJson = type === 'json' ? orderJson : orderOfJson(type);
  return (a, b) => onJson(String(a), String(b));
}

/** Text takes the other side's type, so '1.5' = 1 holds in Spark. If either type is guessed, numbers compare as doubles. */
function typeForText(text: Series, other: Series): SqlType {
  const guessed = text.type === 'json' || text.guessed || other.guessed;
  return isDecimal(other.type) || (guessed && isNumber(other.type)) ? 'double' : other.type;
}

function comparedAs(a: Series, b: Series, equality: boolean): SqlType {
  if (a.type === 'null' || b.type === 'null') return a.type === 'null' ? b.type : a.type;
  if ([a, b].some(({ type }) => isNested(type) || isInterval(type))) {
    const common = widerType(a.type, b.type);
    if (common && common !== 'string') return common;
    if ([a, b].some(({ type, guessed }) => isNested(type) && guessed)) return 'json';
    const hint = isInterval(a.type) || isInterval(b.type) ? '. Use an INTERVAL, or cast it to bigint' : '';
    throw new TypeMismatch(`${typeName(a.type)} cannot be compared with ${typeName(b.type)}${hint}`);
  }
  if (isTextual(a.type) !== isTextual(b.type)) return isTextual(a.type) ? typeForText(a, b) : typeForText(b, a);
  const wider = widerType(a.type, b.type);
  if (wider) return isDecimal(wider) ? 'double' : wider;
  // The cast to a double then refuses the vector, with advice.
  if (!isSingleValue(a.type) || !isSingleValue(b.type)) return 'double';
  if (equality && !isTime(a.type) && !isTime(b.type)) return 'double';
  throw new TypeMismatch(`${typeName(a.type)} cannot be compared with ${typeName(b.type)}`);
}

/** The results when the left side is less, equal and greater. */
type Truths = readonly [less: number, equal: number, greater: number];

function compareNumbers(truths: Truths, left: Series, right: Series, verdicts: Verdicts): Series {
  const { constant, length } = shapeOf([left, right], verdicts);
  const [a, b, maskA, maskB] = [numbersOf(left), numbersOf(right), maskOf(left), maskOf(right)];
  const [less, equal, greater] = truths;
  const values = new Float64Array(length);
  let nulls: Uint8Array | undefined;
  for (let row = 0; row < length; row++) {
    const x = a.values[row & maskA];
    const y = b.values[row & maskB];
    if (x < y) values[row] = less;
    else if (x > y) values[row] = greater;
    else if (x === y) values[row] = equal;
    else if (a.nulls?.[row & maskA] || b.nulls?.[row & maskB]) {
      nulls ??= new Uint8Array(length);
      nulls[row] = 1;
      values[row] = Number.NaN;
    } else values[row] = truths[orderNumbers(x, y) + 1];
  }
  return { type: 'boolean', column: { type: 'boolean', values, nulls }, constant };
}

function compare(truths: Truths, operands: readonly Series[], verdicts: Verdicts): Series {
  const type = comparedAs(operands[0], operands[1], truths[0] === truths[2]);
  const sides = operands.map((operand) => cast(operand, type, verdicts));
  if (sides.every(({ column }) => isNumeric(column) && !column.exact))
    return compareNumbers(truths, sides[0], sides[1], verdicts);
  const rank = orderOf(type);
  return mapValues('boolean', sides, verdicts, (a: Scalar, b: Scalar) => truths[(rank(a, b) ?? Number.NaN) + 1]);
}

export function equal(left: Series, right: Series, verdicts: Verdicts): Series {
  return compare([0, 1, 0], [left, right], verdicts);
}

const comparator = (truths: Truths) => define(2, 2, (operands, verdicts) => compare(truths, operands, verdicts));

export const nullSafeEqual = define(2, 2, ([left, right], verdicts) => {
  const type = comparedAs(left, right, true);
  const missing = [left, right].map((side) => isNull(cast(side, type, verdicts), verdicts));
  return mapNullable(
    'boolean',
    [equal(left, right, verdicts), ...missing],
    verdicts,
    ([same, a, b]) => same ?? (a && b),
  );
});

const between = define(3, 3, ([subject, low, high], verdicts) =>
  and(compare([0, 1, 1], [subject, low], verdicts), compare([1, 1, 0], [subject, high], verdicts), verdicts),
);

const inList = define(2, Number.POSITIVE_INFINITY, (operands, verdicts) => {
  const anyEqual = ([subject, ...items]: readonly Series[]): Series =>
    items
      .slice(1)
      .reduce((found, item) => or(found, equal(subject, item, verdicts), verdicts), equal(subject, items[0], verdicts));
  const unified = unify(operands, verdicts);
  const [subject, ...items] = unified;
  if (subject.type === 'json') return anyEqual(operands);
  if (isNested(subject.type) || !items.every((item) => item.constant)) return anyEqual(unified);
  const keyOf = (value: Scalar | null) =>
    value !== null && isWhole(subject.type) && !Number.isSafeInteger(value) ? BigInt(value) : value;
  const members = new Set(items.map((item) => keyOf(readerOf(item)(0))));
  const otherwise = members.has(null) ? null : false;
  return mapValues('boolean', [subject], verdicts, (value: Scalar) => members.has(keyOf(value)) || otherwise);
});

function extreme(sign: 1 | -1) {
  return define(2, Number.POSITIVE_INFINITY, (operands, verdicts) => {
    const unified = unify(operands, verdicts);
    const { type } = unified[0];
    const rank = orderOf(type);
    return mapNullable(type, unified, verdicts, (values) =>
      values.reduce((best, value) => (best === null || (value !== null && rank(value, best) === sign) ? value : best)),
    );
  });
}

export const comparison: Functions = {
  '= ==': comparator([0, 1, 0]),
  '<> !=': comparator([1, 0, 1]),
  '<': comparator([1, 0, 0]),
  '<=': comparator([1, 1, 0]),
  '>': comparator([0, 0, 1]),
  '>=': comparator([0, 1, 1]),
  '<=> equal_null': nullSafeEqual,
  between,
  in: inList,
  greatest: extreme(1),
  least: extreme(-1),
};
