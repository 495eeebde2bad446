import { civilOf, dayOfYear, hourOf, microsOf, minuteOf, quarterOf, secondOf, weekdayOf } from './calendar.ts';
import { pad } from './text.ts';
import { type Zone, zoneNamed } from './zone.ts';

type NumberField =
  'year' | 'month' | 'day' | 'ordinal' | 'hour' | 'halfDayHour' | 'afternoon' | 'minute' | 'second' | 'micros';

/** What has been read of a time so far. */
export type Fields = Partial<Record<NumberField, number>> & { zone?: Zone };

/** One run of a letter in a date pattern, or the text between two. */
export interface Piece {
  write(time: number): string;
  /** Returns where it stopped, or -1. It never goes back, so reading takes linear time. */
  read?(text: string, at: number, fields: Fields): number;
}

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');

const abbreviated = (names: string[], count: number): string[] =>
  count < 4 ? names.map((name) => name.slice(0, 3)) : names;

/** A piece that reads what `source` matches. `store` says whether the text was valid. */
function piece(source: string, write: Piece['write'], store: (text: string, fields: Fields) => boolean): Piece {
  const matcher = new RegExp(source, 'iy');
  return {
    write,
    read(text, at, fields) {
      matcher.lastIndex = at;
      const match = matcher.exec(text);
      return match && store(match[0], fields) ? matcher.lastIndex : -1;
    },
  };
}

function into(field: NumberField, convert: (text: string) => number = Number) {
  return (text: string, fields: Fields): boolean => {
    fields[field] = convert(text);
    return !Number.isNaN(fields[field]);
  };
}

function digits(field: NumberField, count: number, most: number, get: (time: number) => number): Piece | undefined {
  return count > most ? undefined : piece(`\\d{${count},${most}}`, (time) => pad(get(time), count), into(field));
}

/** An hour on a clock of `cycle` hours, which counts from `first`. */
function hours(count: number, cycle: 12 | 24, first: 0 | 1): Piece | undefined {
  const read = (text: string): number => (+text >= first && +text < cycle + first ? +text % cycle : Number.NaN);
  const write = (time: number): string => pad(hourOf(time) % cycle || first * cycle, count);
  return count > 2 ? undefined : piece(`\\d{${count},2}`, write, into(cycle === 12 ? 'halfDayHour' : 'hour', read));
}

function named(field: NumberField, names: string[], first: number, get: (time: number) => number): Piece {
  const read = (text: string): number => names.findIndex((name) => name.toLowerCase() === text.toLowerCase()) + first;
  return piece(names.join('|'), (time) => names[get(time) - first], into(field, read));
}

function year(count: number): Piece | undefined {
  const get = (time: number): number => civilOf(time).year;
  if (count !== 2) return count > 6 ? undefined : digits('year', count, Math.max(4, count), get);
  return piece(
    '\\d\\d',
    (time) => pad(get(time) % 100, 2),
    into('year', (text) => 2000 + Number(text)),
  );
}

function month(count: number): Piece | undefined {
  const get = (time: number): number => civilOf(time).month;
  if (count <= 2) return digits('month', count, 2, get);
  return count > 4 ? undefined : named('month', abbreviated(MONTHS, count), 1, get);
}

function fraction(count: number): Piece | undefined {
  const write = (time: number): string => pad(microsOf(time), 6).padEnd(count, '0').slice(0, count);
  const read = into('micros', (text) => Number(text.slice(0, 6).padEnd(6, '0')));
  return count > 9 ? undefined : piece(`\\d{1,${count}}`, write, read);
}

/** Times are written in UTC, so each kind of zone has one spelling. */
function zone(source: string | undefined, utc: string): Piece | undefined {
  const store = (text: string, fields: Fields): boolean => {
    fields.zone = zoneNamed(text === 'z' ? 'Z' : text);
    return fields.zone !== undefined;
  };
  return source === undefined ? undefined : piece(source, () => utc, store);
}

const OFFSETS = ['[+-]\\d\\d(?:\\d\\d)?', '[+-]\\d{4}', '[+-]\\d\\d:\\d\\d'];
const ZONE_NAME = '(?:UTC|GMT)?[+-]\\d\\d:\\d\\d|[a-z][\\w/]{0,40}';

const LETTERS: Record<string, (count: number) => Piece | undefined> = {
  y: year,
  M: month,
  L: month,
  d: (count) => digits('day', count, 2, (time) => civilOf(time).day),
  D: (count) => digits('ordinal', count, 3, dayOfYear),
  H: (count) => hours(count, 24, 0),
  k: (count) => hours(count, 24, 1),
  K: (count) => hours(count, 12, 0),
  h: (count) => hours(count, 12, 1),
  a: (count) => (count > 1 ? undefined : named('afternoon', ['AM', 'PM'], 0, (time) => Number(hourOf(time) >= 12))),
  m: (count) => digits('minute', count, 2, minuteOf),
  s: (count) => digits('second', count, 2, secondOf),
  S: fraction,
  E: (count) => (count > 4 ? undefined : { write: (time) => abbreviated(WEEKDAYS, count)[weekdayOf(time)] }),
  Q: (count) => (count > 3 ? undefined : { write: (time) => `${['', '0', 'Q'][count - 1]}${quarterOf(time)}` }),
  X: (count) => zone(count > 3 ? undefined : `Z|${OFFSETS[count - 1]}`, 'Z'),
  x: (count) => zone(OFFSETS[count - 1], ['+00', '+0000', '+00:00'][count - 1]),
  Z: (count) => zone(count > 3 ? undefined : OFFSETS[1], '+0000'),
  z: (count) => zone(count > 3 ? undefined : ZONE_NAME, 'UTC'),
  V: (count) => zone(count === 2 ? ZONE_NAME : undefined, 'UTC'),
};

export function letterPiece(letter: string, count: number): Piece | undefined {
  return LETTERS[letter]?.(count);
}

export function literalPiece(literal: string): Piece {
  const lower = literal.toLowerCase();
  return {
    write: () => literal,
    read: (text, at) => (text.slice(at, at + literal.length).toLowerCase() === lower ? at + literal.length : -1),
  };
}
