import { civilOf, hourOf, microsOf, minuteOf, secondOf, validClock, validDate } from './calendar.ts';
import { instantOf, zoneNamed } from './zone.ts';

/** About 270,000 years either side of 1970, which is what `Date` holds with a margin for zones. */
const CALENDAR_MS = 8.6e15;

const DATE = /^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?$/s;
const TIMESTAMP =
  /^([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T](\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?([^\d.].*)?)?)?)?)?)?$/;

export function inCalendar(time: number | undefined): number | undefined {
  return time !== undefined && Math.abs(time) < CALENDAR_MS ? time : undefined;
}

export function pad(value: number, width: number): string {
  return String(value).padStart(width, '0');
}

/** The forms that Spark casts: a year, a month or a day, followed by any time. */
export function textToDate(text: string): number | undefined {
  const match = DATE.exec(text.trim());
  return match ? inCalendar(validDate(Number(match[1]), Number(match[2] ?? 1), Number(match[3] ?? 1))) : undefined;
}

export function textToTimestamp(text: string): number | undefined {
  const match = TIMESTAMP.exec(text.trim());
  if (!match) return undefined;
  const [, year, month = 1, day = 1, hour = 0, minute = 0, second = 0, fraction = '', zoneName = 'Z'] = match;
  const date = inCalendar(validDate(Number(year), Number(month), Number(day)));
  const clock = validClock(Number(hour), Number(minute), Number(second), Number(fraction.slice(0, 6).padEnd(6, '0')));
  const zone = zoneNamed(zoneName.trim());
  return date === undefined || clock === undefined || !zone ? undefined : instantOf(date + clock, zone);
}

export function dateToText(time: number): string {
  const { year, month, day } = civilOf(time);
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return `${sign}${pad(Math.abs(year), 4)}-${pad(month, 2)}-${pad(day, 2)}`;
}

export function timestampToText(time: number): string {
  const micros = microsOf(time);
  const fraction = micros === 0 ? '' : `.${pad(micros, 6).replace(/0+$/, '')}`;
  return `${dateToText(time)} ${pad(hourOf(time), 2)}:${pad(minuteOf(time), 2)}:${pad(secondOf(time), 2)}${fraction}`;
}
