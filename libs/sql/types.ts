import type { ColumnType, ScalarColumn } from '../frame/index.ts';
import { ExpressionError, NOT_SINGLE } from './errors.ts';

/** From narrowest to widest. */
const NUMBERS = ['tinyint', 'smallint', 'int', 'long', 'decimal', 'float', 'double'] as const;

export type PlainType = Exclude<(typeof NUMBERS)[number], 'decimal'> | ColumnType | 'null';

export interface DecimalType {
  readonly precision: number;
  readonly scale: number;
}

/** Spark's types are finer than a frame's. They decide overflow, rounding and spelling inside an expression. */
export type SqlType = PlainType | DecimalType;

export const MAX_PRECISION = 38;

const WHOLE_DIGITS: Partial<Record<PlainType, number>> = { tinyint: 3, smallint: 5, int: 10, long: 20 };

export function isDecimal(type: SqlType): type is DecimalType {
  return typeof type === 'object';
}

export function isWhole(type: SqlType): boolean {
  return !isDecimal(type) && WHOLE_DIGITS[type] !== undefined;
}

export function isTime(type: SqlType): type is 'date' | 'timestamp' {
  return type === 'date' || type === 'timestamp';
}

export function isTextual(type: SqlType): type is 'string' | 'json' {
  return type === 'string' || type === 'json';
}

function rankOf(type: SqlType): number {
  return (NUMBERS as readonly string[]).indexOf(isDecimal(type) ? 'decimal' : type);
}

export function isNumber(type: SqlType): boolean {
  return rankOf(type) >= 0;
}

/** Whether a row holds one value of this type, which can be cast, compared and used as a key. */
export function isSingleValue(type: SqlType): boolean {
  return isNumber(type) || isTextual(type) || isTime(type) || type === 'boolean' || type === 'null';
}

export function typeName(type: SqlType): string {
  return isDecimal(type) ? `decimal(${type.precision},${type.scale})` : type;
}

/** The decimal type that holds every value of a whole or decimal type. */
export function asDecimal(type: SqlType): DecimalType {
  return isDecimal(type) ? type : { precision: WHOLE_DIGITS[type] ?? MAX_PRECISION, scale: 0 };
}

/** The type of the column that holds single values of this type. */
export function storageOf(type: SqlType): ScalarColumn['type'] {
  if (isDecimal(type)) return 'double';
  switch (type) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'long':
      return 'long';
    case 'float':
    case 'double':
      return 'double';
    case 'null':
      return 'string';
    case 'boolean':
    case 'date':
    case 'timestamp':
    case 'string':
    case 'json':
      return type;
    case 'vector':
      throw new ExpressionError(NOT_SINGLE);
  }
}

export function widerNumber(a: SqlType, b: SqlType): SqlType {
  const wider = rankOf(a) >= rankOf(b) ? a : b;
  if (wider === 'float' && (isDecimal(a) || isDecimal(b))) return 'double';
  if (!isDecimal(wider)) return wider;
  const [x, y] = [asDecimal(a), asDecimal(b)];
  const scale = Math.max(x.scale, y.scale);
  return { precision: Math.min(MAX_PRECISION, Math.max(x.precision - x.scale, y.precision - y.scale) + scale), scale };
}

/** The type in which the branches of a CASE, or the items of an IN, meet. Undefined if Spark has none. */
export function widerType(a: SqlType, b: SqlType): SqlType | undefined {
  if (a === b || b === 'null') return a;
  if (a === 'null') return b;
  if (isNumber(a) && isNumber(b)) return widerNumber(a, b);
  if (isTime(a) && isTime(b)) return 'timestamp';
  if (!isSingleValue(a) || !isSingleValue(b)) return undefined;
  if (a === 'json' || b === 'json') return 'json';
  if (a === 'boolean' || b === 'boolean') return undefined;
  return a === 'string' || b === 'string' ? 'string' : undefined;
}

export const TYPE_NAMES: ReadonlyMap<string, SqlType> = new Map<string, SqlType>([
  ['boolean', 'boolean'],
  ['tinyint', 'tinyint'],
  ['byte', 'tinyint'],
  ['smallint', 'smallint'],
  ['short', 'smallint'],
  ['int', 'int'],
  ['integer', 'int'],
  ['bigint', 'long'],
  ['long', 'long'],
  ['float', 'float'],
  ['real', 'float'],
  ['double', 'double'],
  ['decimal', { precision: 10, scale: 0 }],
  ['dec', { precision: 10, scale: 0 }],
  ['numeric', { precision: 10, scale: 0 }],
  ['string', 'string'],
  ['varchar', 'string'],
  ['char', 'string'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
]);
