import { DAY_MS, type Verdicts } from '../../frame/index.ts';
import { cast, coerce } from '../cast.ts';
import { TypeMismatch } from '../errors.ts';
import { bitsOf, saturate, settleDecimal, type Whole, wrap } from '../numbers.ts';
import { isUnknown, mapValues, maskOf, numbersOf, type Series, shapeOf, unknownLike } from '../series.ts';
import { inCalendar } from '../time/text.ts';
import {
  asDecimal,
  type DecimalType,
  isDecimal,
  isInterval,
  isNumber,
  isTime,
  isWhole,
  MAX_PRECISION,
  type SqlType,
  typeName,
  widerNumber,
} from '../types.ts';
import { define, type Functions, type SqlFunction } from './define.ts';
import { onIntervals } from './intervals.ts';

interface Operator {
  double(a: number, b: number): number;
  /** Absent where whole numbers give a double. */
  whole?(a: bigint, b: bigint): bigint;
  /** The digits before and after the point that the result of two decimals needs. */
  decimal(a: DecimalType, b: DecimalType): [whole: number, scale: number];
  /** A zero on the right gives null. */
  readonly divides?: boolean;
  readonly remainder?: boolean;
}

const wholeDigits = (type: DecimalType): number => type.precision - type.scale;

const sum: Operator['decimal'] = (a, b) => [Math.max(wholeDigits(a), wholeDigits(b)) + 1, Math.max(a.scale, b.scale)];
const rest: Operator['decimal'] = (a, b) => [Math.min(wholeDigits(a), wholeDigits(b)), Math.max(a.scale, b.scale)];

const ADD: Operator = { double: (a, b) => a + b, whole: (a, b) => a + b, decimal: sum };
const SUBTRACT: Operator = { double: (a, b) => a - b, whole: (a, b) => a - b, decimal: sum };
const MULTIPLY: Operator = {
  double: (a, b) => a * b,
  whole: (a, b) => a * b,
  decimal: (a, b) => [wholeDigits(a) + wholeDigits(b) + 1, a.scale + b.scale],
};
const DIVIDE: Operator = {
  double: (a, b) => a / b,
  decimal: (a, b) => [wholeDigits(a) + b.scale, Math.max(6, a.scale + b.precision + 1)],
  divides: true,
};
const MOD: Operator = {
  double: (a, b) => a % b,
  whole: (a, b) => a % b,
  decimal: rest,
  divides: true,
  remainder: true,
};
const PMOD: Operator = {
  ...MOD,
  double: (a, b) => (a % b < 0 ? ((a % b) + b) % b : a % b),
  whole: (a, b) => (a % b < 0n ? ((a % b) + b) % b : a % b),
};

/** Text in arithmetic is read as a double. */
export function asNumber(series: Series, verdicts: Verdicts): Series {
  return isNumber(series.type) ? series : coerce(series, 'double', verdicts);
}

/** The precision of a whole constant is its own number of digits, not that of its type. */
function decimalTypeOf(series: Series): DecimalType {
  if (!series.constant || isDecimal(series.type)) return asDecimal(series.type);
  return { precision: String(Math.abs(numbersOf(series).values[0])).length, scale: 0 };
}

function onDecimals(operator: Operator, left: Series, right: Series, verdicts: Verdicts): Series {
  const [whole, needed] = operator.decimal(decimalTypeOf(left), decimalTypeOf(right));
  // Past 38 digits Spark drops digits after the point, but keeps at least six.
  const scale = whole + needed <= MAX_PRECISION ? needed : Math.max(MAX_PRECISION - whole, Math.min(needed, 6));
  const type = { precision: Math.min(MAX_PRECISION, whole + needed), scale };
  const operands = [left, right].map((operand) => cast(operand, 'double', verdicts));
  const unit = 10 ** needed;
  return mapValues(type, operands, verdicts, (a: number, b: number) => {
    if (operator.divides && b === 0) return null;
    // In doubles 0.3 % 0.1 is nearly 0.1, so a remainder is taken of whole units.
    const exact = operator.remainder
      ? operator.double(Math.round(a * unit), Math.round(b * unit)) / unit
      : operator.double(a, b);
    return settleDecimal(exact, type);
  });
}

function onDoubles({ double, divides }: Operator, left: Series, right: Series, verdicts: Verdicts): Series {
  const { constant, length } = shapeOf([left, right], verdicts);
  const [a, b, maskA, maskB] = [numbersOf(left), numbersOf(right), maskOf(left), maskOf(right)];
  const values = new Float64Array(length);
  for (let row = 0; row < length; row++) values[row] = double(a.values[row & maskA], b.values[row & maskB]);
  let nulls: Uint8Array | undefined;
  for (let row = 0; (a.nulls || b.nulls || divides) && row < length; row++) {
    if (!a.nulls?.[row & maskA] && !b.nulls?.[row & maskB] && !(divides && b.values[row & maskB] === 0)) continue;
    nulls ??= new Uint8Array(length);
    nulls[row] = 1;
    values[row] = Number.NaN;
  }
  return { type: 'double', column: { type: 'double', values, nulls }, constant };
}

/** Doubles are exact while operands and results stay below 2^53 and inside the type. Otherwise bigints take over. */
function onWholes(operator: Operator, type: SqlType, left: Series, right: Series, verdicts: Verdicts): Series {
  const bits = bitsOf(type);
  const quick = onDoubles(operator, left, right, verdicts);
  const { values, nulls } = numbersOf(quick);
  const bound = 2 ** (Math.min(bits, 54) - 1);
  let fits = !numbersOf(left).exact && !numbersOf(right).exact;
  for (let row = 0; fits && row < values.length; row++) {
    fits = !(Math.abs(values[row]) >= bound);
    values[row] += 0; // -0 becomes 0
  }
  if (fits) return { ...quick, type, column: { type: 'long', values, nulls } };
  return mapValues(type, [left, right], verdicts, (a: Whole, b: Whole) =>
    operator.divides && b === 0 ? null : operator.whole && BigInt.asIntN(bits, operator.whole(BigInt(a), BigInt(b))),
  );
}

function calculate(operator: Operator, operands: readonly Series[], verdicts: Verdicts): Series {
  const [left, right] = operands.map((operand) => asNumber(operand, verdicts));
  const type = widerNumber(left.type, right.type);
  const guessed = left.guessed || right.guessed;
  if (isDecimal(type) && !guessed) return onDecimals(operator, left, right, verdicts);
  if (isWhole(type) && operator.whole) return { ...onWholes(operator, type, left, right, verdicts), guessed };
  if (type !== 'float' || operator === DIVIDE) return { ...onDoubles(operator, left, right, verdicts), guessed };
  const floats = [left, right].map((operand) => cast(operand, 'float', verdicts));
  return cast(onDoubles(operator, floats[0], floats[1], verdicts), 'float', verdicts);
}

function shiftDate(operator: Operator, operands: readonly Series[], verdicts: Verdicts): Series {
  const [date, days] = operator === ADD && operands[1].type === 'date' ? operands.toReversed() : operands;
  if (date.type !== 'date' || !isWhole(days.type) || (operator !== ADD && operator !== SUBTRACT))
    throw new TypeMismatch('a time takes only + or - INTERVAL and - another time, and a date also whole days');
  return mapValues('date', [date, days], verdicts, (time: number, count: Whole) =>
    inCalendar(operator.double(time, Number(count) * DAY_MS)),
  );
}

function binary(operator: Operator, symbol?: '+' | '-' | '*' | '/'): SqlFunction {
  return define(2, 2, (operands, verdicts) => {
    // An operand of no known type might have been a date, so the result has no known type either.
    if (operands.some(({ type }) => type === 'null')) return unknownLike(operands, verdicts);
    const result = symbol && onIntervals(symbol, operands, verdicts);
    if (result) return result;
    return (operands.some(({ type }) => isTime(type)) ? shiftDate : calculate)(operator, operands, verdicts);
  });
}

function asWhole(series: Series, verdicts: Verdicts): Series {
  if (isWhole(series.type)) return series;
  if (series.type === 'null' || series.guessed) return coerce(series, 'long', verdicts);
  throw new TypeMismatch(`expected a whole number, but this is ${typeName(series.type)}`);
}

function bitwise(arity: number, compute: (a: bigint, b: bigint) => bigint): SqlFunction {
  return define(arity, arity, (operands, verdicts) => {
    const wholes = operands.map((operand) => asWhole(operand, verdicts));
    const type = wholes.map((whole) => whole.type).reduce(widerNumber);
    return mapValues(type, wholes, verdicts, (a, b = 0) => compute(BigInt(a), BigInt(b)));
  });
}

/** A function of one number that keeps its type. */
function signed(negates: (value: Whole) => boolean): SqlFunction {
  return define(1, 1, ([operand], verdicts) => {
    // In a check, it may yet be an interval.
    if (isUnknown(operand) && verdicts.length === 0) return operand;
    const number = isInterval(operand.type) ? operand : asNumber(operand, verdicts);
    const { type, guessed } = number;
    const result = mapValues(type, [number], verdicts, (value: Whole) => {
      if (!negates(value)) return value;
      if (isWhole(type)) return wrap(-value, bitsOf(type));
      return isDecimal(type) ? 0 - Number(value) : -value;
    });
    return { ...result, guessed };
  });
}

const div = define(2, 2, (operands, verdicts) => {
  const numbers = operands.map((operand) => asNumber(operand, verdicts));
  if (numbers.every(({ type }) => isWhole(type)))
    return mapValues('long', numbers, verdicts, (a: Whole, b: Whole) =>
      b === 0 ? null : wrap(BigInt(a) / BigInt(b), 64),
    );
  const quotient = calculate(
    DIVIDE,
    numbers.map((number) => cast(number, 'double', verdicts)),
    verdicts,
  );
  return mapValues('long', [quotient], verdicts, (value: number) => saturate(Number(value.toPrecision(15)), 64));
});

export const arithmetic: Functions = {
  '+': binary(ADD, '+'),
  '-': binary(SUBTRACT, '-'),
  '*': binary(MULTIPLY, '*'),
  '/ try_divide': binary(DIVIDE, '/'),
  '% mod': binary(MOD),
  pmod: binary(PMOD),
  div,
  negative: signed(() => true),
  positive: signed(() => false),
  abs: signed((value) => value < 0 || Object.is(value, -0)),
  '&': bitwise(2, (a, b) => a & b),
  '|': bitwise(2, (a, b) => a | b),
  '^': bitwise(2, (a, b) => a ^ b),
  '~': bitwise(1, (a) => ~a),
};
