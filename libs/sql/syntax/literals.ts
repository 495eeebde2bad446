import { quote, suggest } from '../../core/index.ts';
import { bitsOf } from '../numbers.ts';
import { constant, type Series } from '../series.ts';
import { textToDate, textToTimestamp } from '../time/text.ts';
import { isDecimal, MAX_PRECISION, type SqlType, TYPE_NAMES } from '../types.ts';
import type { Tokens } from './tokens.ts';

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

export function readType(tokens: Tokens): SqlType {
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
export function readInterval(tokens: Tokens): { unit: string; amount: number }[] {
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
