import { describeLimit, quote, suggest } from '../../core/index.ts';
import { SQL_LIMITS } from '../limits.ts';
import { bitsOf } from '../numbers.ts';
import { constant, type Series } from '../series.ts';
import type { IntervalPart } from '../time/interval.ts';
import { textToDate, textToTimestamp } from '../time/text.ts';
import {
  isDecimal,
  isNested,
  MAX_PRECISION,
  type NestedType,
  type SqlType,
  type StructType,
  TYPE_NAMES,
} from '../types.ts';
import { Tokens } from './tokens.ts';

const NUMBER = /^(\d*)(?:\.(\d*))?(e[+-]?\d+)?(\w*)$/;
const WHOLE_SUFFIXES: Record<string, SqlType[]> = { '': ['int', 'long'], l: ['long'], s: ['smallint'], y: ['tinyint'] };

/** As in Spark, `1` is an int, `1.5` a decimal and `1e3` a double, unless a suffix says otherwise. */
export function readNumber(tokens: Tokens, sign: '' | '-'): Series {
  const { text, at } = tokens.take();
  const [, whole, fraction, exponent = '', suffix] = NUMBER.exec(text.toLowerCase()) ?? [];
  const value = Number(`${sign}0${whole}.${fraction ?? ''}${exponent}`);
  if (suffix === 'f') return constant('float', Math.fround(value));
  if (suffix === 'd' || (exponent && !suffix)) return constant('double', value);
  const scale = fraction?.length ?? 0;
  const precision = Math.max(1, scale, `${whole}${fraction ?? ''}`.replace(/^0+/, '').length);
  if (!exponent && precision <= MAX_PRECISION) {
    const exact = fraction === undefined ? BigInt(`${sign}${whole}`) : undefined;
    const fits = (type: SqlType): boolean => exact !== undefined && BigInt.asIntN(bitsOf(type), exact) === exact;
    const type = WHOLE_SUFFIXES[suffix]?.find(fits);
    if (type) return constant(type, exact ?? null);
    if (suffix === '' || suffix === 'bd') return constant({ precision, scale }, value + 0);
  }
  throw tokens.error(at, `${quote(text)} does not fit its type`);
}

/** Strings side by side are joined. */
export function readString(tokens: Tokens): string {
  if (tokens.peek().kind !== 'string') throw tokens.unexpected('text in quotes');
  let text = '';
  while (tokens.peek().kind === 'string') text += tokens.take().text;
  return text;
}

/** The text after DATE or TIMESTAMP. */
export function readTime(tokens: Tokens, type: 'date' | 'timestamp'): Series {
  const { text, at } = tokens.take();
  const time = type === 'date' ? textToDate(text) : textToTimestamp(text);
  if (time === undefined) throw tokens.error(at, `${quote(text)} is not a ${type}. Write it as '2024-01-31 09:30:00'`);
  return constant(type, time);
}

function readSize(tokens: Tokens): number {
  if (!/^\d+$/.test(tokens.peek().text)) throw tokens.unexpected('a whole number');
  return Number(tokens.take().text);
}

function readFields(tokens: Tokens, depth: number): StructType {
  const fields = new Map<string, SqlType>();
  do {
    const { at } = tokens.peek();
    const name = tokens.name();
    if (fields.has(name)) throw tokens.error(at, `two fields are called ${quote(name)}`);
    tokens.accept(':');
    fields.set(name, readType(tokens, depth));
    tokens.accept('not', 'null');
    if (tokens.accept('comment')) readString(tokens);
  } while (tokens.accept(','));
  return { fields: [...fields] };
}

const NESTED_TYPES = ['array', 'map', 'struct'];
const atNestedType = (tokens: Tokens): boolean =>
  NESTED_TYPES.includes(tokens.peek().key) && tokens.peek(1).key === '<';

function readInner(tokens: Tokens, kind: string, depth: number): NestedType {
  if (kind === 'struct') return readFields(tokens, depth);
  const { at } = tokens.peek();
  const first = readType(tokens, depth);
  if (kind === 'array') return { element: first };
  if (isNested(first)) throw tokens.error(at, "a map's keys must be single values");
  tokens.expect(',');
  return { key: first, value: readType(tokens, depth) };
}

function readNestedType(tokens: Tokens, depth: number): NestedType {
  const { key, at } = tokens.take();
  if (depth > SQL_LIMITS.nesting.max) throw tokens.error(at, `over the limit of ${describeLimit(SQL_LIMITS.nesting)}`);
  tokens.take();
  const type = readInner(tokens, key, depth);
  tokens.expect('>');
  return type;
}

/** A schema in Spark's DDL: a nested type, or the fields of a struct, as in `id INT, tags ARRAY<STRING>`. */
export function parseSchema(text: string): NestedType {
  const tokens = new Tokens(text);
  const type = atNestedType(tokens) ? readNestedType(tokens, 1) : readFields(tokens, 0);
  if (tokens.peek().kind !== 'end') throw tokens.unexpected('a comma or the end');
  return type;
}

export function readType(tokens: Tokens, depth = 0): SqlType {
  if (atNestedType(tokens)) return readNestedType(tokens, depth + 1);
  const { at } = tokens.peek();
  const name = tokens.name();
  const type = TYPE_NAMES.get(name.toLowerCase());
  if (!type) throw tokens.error(at, `there is no type ${quote(name)}. ${suggest(name, [...TYPE_NAMES.keys()])}`);
  if (!(isDecimal(type) || type === 'string') || !tokens.accept('(')) return type;
  const precision = readSize(tokens);
  const scale = tokens.accept(',') ? readSize(tokens) : 0;
  tokens.expect(')');
  if (type === 'string') return type;
  if (precision >= Math.max(1, scale) && precision <= MAX_PRECISION) return { precision, scale };
  throw tokens.error(at, `a decimal has from 1 to ${MAX_PRECISION} digits, which include those after its point`);
}

const INTERVAL_UNIT = /^(year|month|week|day|hour|minute|second|millisecond|microsecond)s?$/;

/** What follows INTERVAL: `1 DAY 2 HOURS`, `'3' MONTH` or `'90 minutes'`. */
export function readInterval(tokens: Tokens): IntervalPart[] {
  const { at } = tokens.peek();
  const words: string[] = [];
  const isAmount = (ahead: number): boolean => ['number', 'string'].includes(tokens.peek(ahead).kind);
  const signed = (): boolean => tokens.peek().key === '-' && isAmount(1) && INTERVAL_UNIT.test(tokens.peek(2).key);
  while (isAmount(0) || signed()) {
    words.push(...`${tokens.accept('-') ? '-' : ''}${tokens.take().text}`.trim().toLowerCase().split(/\s+/));
    if (INTERVAL_UNIT.test(tokens.peek().key)) words.push(tokens.take().key);
  }
  return Array.from({ length: Math.max(1, Math.ceil(words.length / 2)) }, (_, i) => {
    const unit = INTERVAL_UNIT.exec(words[2 * i + 1] ?? '')?.[1];
    const amount = Number(words[2 * i]);
    if (unit && (Number.isInteger(amount) || (unit === 'second' && Number.isFinite(amount)))) return { unit, amount };
    throw tokens.error(at, 'expected whole numbers with units, as in INTERVAL 1 DAY 12 HOURS');
  });
}
