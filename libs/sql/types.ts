import type { ColumnType, ScalarColumn } from '../frame/index.ts';
import { ExpressionError, NOT_SINGLE } from './errors.ts';

/** From narrowest to widest. */
const NUMBERS = ['tinyint', 'smallint', 'int', 'long', 'decimal', 'float', 'double'] as const;

export type PlainType = Exclude<(typeof NUMBERS)[number], 'decimal'> | ColumnType | 'null';

export interface DecimalType {
  readonly precision: number;
  readonly scale: number;
}

/** From longest to shortest. */
export const INTERVAL_FIELDS = ['day', 'hour', 'minute', 'second'] as const;
export type IntervalField = (typeof INTERVAL_FIELDS)[number];

/** A span of milliseconds. Its fields decide how it is spelt, and a cast to a number counts the `last`. */
export interface IntervalType {
  readonly first: IntervalField;
  readonly last: IntervalField;
}

export interface ArrayType {
  readonly element: SqlType;
}

export interface MapType {
  readonly key: SqlType;
  readonly value: SqlType;
}

export interface StructType {
  readonly fields: readonly (readonly [name: string, type: SqlType])[];
}

/** Held as JSON text. The type `json` is for nested values whose types are not known, such as a record's. */
export type NestedType = ArrayType | MapType | StructType;

/** Spark's types are finer than a frame's. They decide overflow, rounding and spelling inside an expression. */
export type SqlType = PlainType | DecimalType | IntervalType | NestedType;

export const MAX_PRECISION = 38;

const WHOLE_DIGITS: Partial<Record<PlainType, number>> = { tinyint: 3, smallint: 5, int: 10, long: 20 };

export function isDecimal(type: SqlType): type is DecimalType {
  return typeof type === 'object' && 'precision' in type;
}

export const isInterval = (type: SqlType): type is IntervalType => typeof type === 'object' && 'last' in type;
export const isArray = (type: SqlType): type is ArrayType => typeof type === 'object' && 'element' in type;
export const isMap = (type: SqlType): type is MapType => typeof type === 'object' && 'key' in type;
export const isStruct = (type: SqlType): type is StructType => typeof type === 'object' && 'fields' in type;
export const isNested = (type: SqlType): type is NestedType => isArray(type) || isMap(type) || isStruct(type);

/** The types of what a nested value holds. */
export function innerTypes(type: SqlType): SqlType[] {
  if (isArray(type)) return [type.element];
  if (isMap(type)) return [type.key, type.value];
  return isStruct(type) ? type.fields.map(([, own]) => own) : [];
}

export const holdsMap = (type: SqlType): boolean => isMap(type) || innerTypes(type).some(holdsMap);

/** The type of an interval that has all these fields. */
export function intervalOf(fields: readonly IntervalField[]): IntervalType {
  const own = INTERVAL_FIELDS.filter((field) => fields.includes(field));
  return { first: own[0], last: own[own.length - 1] };
}

export function isWhole(type: SqlType): boolean {
  return typeof type === 'string' && WHOLE_DIGITS[type] !== undefined;
}

export function isTime(type: SqlType): type is 'date' | 'timestamp' {
  return type === 'date' || type === 'timestamp';
}

export function isTextual(type: SqlType): type is 'string' | 'json' {
  return type === 'string' || type === 'json';
}

function rankOf(type: SqlType): number {
  return (NUMBERS as readonly unknown[]).indexOf(isDecimal(type) ? 'decimal' : type);
}

export function isNumber(type: SqlType): boolean {
  return rankOf(type) >= 0;
}

/** Whether a row holds one value of this type, which can be cast, compared and used as a key. */
export function isSingleValue(type: SqlType): boolean {
  if (typeof type === 'object') return true;
  return isNumber(type) || isTextual(type) || isTime(type) || type === 'boolean' || type === 'null';
}

export function typeName(type: SqlType): string {
  if (typeof type === 'string') return type;
  if (isDecimal(type)) return `decimal(${type.precision},${type.scale})`;
  if (isInterval(type)) return `interval ${type.first}${type.last === type.first ? '' : ` to ${type.last}`}`;
  if (isStruct(type)) return `struct<${type.fields.map(([name, own]) => `${name}:${typeName(own)}`)}>`;
  return `${isMap(type) ? 'map' : 'array'}<${innerTypes(type).map(typeName)}>`;
}

/** The decimal type that holds every value of a whole or decimal type. */
export function asDecimal(type: SqlType): DecimalType {
  if (isDecimal(type)) return type;
  return { precision: (typeof type === 'string' && WHOLE_DIGITS[type]) || MAX_PRECISION, scale: 0 };
}

/** The type of the column that holds single values of this type. */
export function storageOf(type: SqlType): ScalarColumn['type'] {
  if (typeof type === 'object') return isNested(type) ? 'json' : 'double';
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

function widerNested(a: NestedType, b: NestedType): SqlType | undefined {
  const [own, others] = [innerTypes(a), innerTypes(b)];
  if (isArray(a) !== isArray(b) || isMap(a) !== isMap(b) || own.length !== others.length) return undefined;
  const inner = own.flatMap((type, at) => widerType(type, others[at]) ?? []);
  if (inner.length < own.length) return undefined;
  if (isStruct(a)) return { fields: a.fields.map(([name], at) => [name, inner[at]]) };
  return isMap(a) ? { key: inner[0], value: inner[1] } : { element: inner[0] };
}

/** The type in which the branches of a CASE, or the items of an IN, meet. Undefined if Spark has none. */
export function widerType(a: SqlType, b: SqlType): SqlType | undefined {
  if (a === b || b === 'null') return a;
  if (a === 'null') return b;
  if (isNumber(a) && isNumber(b)) return widerNumber(a, b);
  if (isTime(a) && isTime(b)) return 'timestamp';
  if (!isSingleValue(a) || !isSingleValue(b)) return undefined;
  if (a === 'json' || b === 'json') return 'json';
  if (isNested(a) || isNested(b)) return isNested(a) && isNested(b) ? widerNested(a, b) : undefined;
  if (isInterval(a) && isInterval(b)) return intervalOf([a.first, a.last, b.first, b.last]);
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
