import { quote } from '../../core/index.ts';
import { DAY_MS } from '../../frame/index.ts';
import { ExpressionError } from '../errors.ts';
import { SQL_LIMITS } from '../limits.ts';
import { memoize } from '../memoize.ts';
import { OverLimit } from '../series.ts';
import { civilOf, dayOfYear, timeOf, validClock, validDate } from './calendar.ts';
import { type Fields, letterPiece, literalPiece, type Piece } from './pattern-letters.ts';
import { inCalendar } from './text.ts';
import { instantOf } from './zone.ts';

/** A pattern such as `yyyy-MM-dd HH:mm`, in the letters that Spark takes from Java. */
export interface TimePattern {
  format(time: number): string;
  parse(text: string): number | undefined;
  /** A letter that can be written but not read. */
  readonly writeOnly?: string;
}

const TOKEN = /([A-Za-z])\1*|'(?:[^']|'')*'|./gs;

function readAll(pieces: readonly Piece[], text: string, start: number, fields: Fields): number {
  let at = start;
  for (let i = 0; i < pieces.length && at >= 0; i++) at = pieces[i].read?.(text, at, fields) ?? -1;
  return at;
}

function writeAll(pieces: readonly Piece[], time: number): string {
  return pieces.reduce((text, piece) => text + piece.write(time), '');
}

function optional(pieces: readonly Piece[]): Piece {
  return {
    write: (time) => writeAll(pieces, time),
    read(text, at, fields) {
      const found: Fields = {};
      const end = readAll(pieces, text, at, found);
      if (end >= 0) Object.assign(fields, found);
      return end < 0 ? at : end;
    },
  };
}

function dateOf({ year = 1970, month, day, ordinal }: Fields): number | undefined {
  if (ordinal === undefined) return validDate(year, month ?? 1, day ?? 1);
  const time = timeOf(year, 1, 1) + (ordinal - 1) * DAY_MS;
  const civil = civilOf(time);
  const agrees =
    dayOfYear(time) === ordinal && (month ?? civil.month) === civil.month && (day ?? civil.day) === civil.day;
  return agrees ? time : undefined;
}

function resolve(fields: Fields): number | undefined {
  const { hour, halfDayHour = 0, afternoon, minute = 0, second = 0, micros = 0, zone } = fields;
  if (hour !== undefined && afternoon !== undefined && Number(hour >= 12) !== afternoon) return undefined;
  const date = inCalendar(dateOf(fields));
  const clock = validClock(hour ?? halfDayHour + 12 * (afternoon ?? 0), minute, second, micros);
  if (date === undefined || clock === undefined) return undefined;
  return zone ? instantOf(date + clock, zone) : date + clock;
}

export const timePattern = memoize((pattern: string): TimePattern => {
  if (pattern.length > SQL_LIMITS.pattern.max) throw new ExpressionError(new OverLimit(SQL_LIMITS.pattern).message);
  const open: Piece[][] = [[]];
  const close = (): void => void open[open.length - 2].push(optional(open.pop() ?? []));
  let writeOnly: string | undefined;
  for (const [token, letter] of pattern.matchAll(TOKEN)) {
    if (token === '[') open.push([]);
    else if (token === ']' && open.length > 1) close();
    else {
      const quoted = token.length > 1 && !letter ? token.slice(1, -1).replaceAll("''", "'") || "'" : undefined;
      const piece = letter ? letterPiece(letter, token.length) : literalPiece(quoted ?? token);
      if (!piece || token === "'" || token === ']')
        throw new ExpressionError(
          `${quote(token)} has no meaning in the date pattern ${quote(pattern)}. A full one is "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"`,
        );
      if (!piece.read) writeOnly = token;
      open[open.length - 1].push(piece);
    }
  }
  while (open.length > 1) close();
  return {
    writeOnly,
    format: (time) => writeAll(open[0], time),
    parse(text) {
      const fields: Fields = {};
      return readAll(open[0], text, 0, fields) === text.length ? resolve(fields) : undefined;
    },
  };
});
