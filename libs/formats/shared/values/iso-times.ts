import { DAY_MS } from '../../../frame/index.ts';

const [ZERO, HYPHEN, COLON, POINT, PLUS, SPACE, LETTER_T, LETTER_Z] = Buffer.from('0-:.+ TZ');
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** The lengths of `2026-03-01T09:30:00` and of `+01:00`. */
const TO_SECONDS = 19;
const ZONE = 6;
const MAX_FRACTION_DIGITS = 9;

/** NaN unless both bytes are digits, which then fails every comparison. */
function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? 10 * tens + ones : Number.NaN;
}

/** Days since 1970, counted in years that start in March, so that a leap day comes last. NaN for no such date. */
function dayNumber(year: number, month: number, day: number): number {
  const isLeapDay = month === 2 && day === 29 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(year >= 1 && month >= 1 && month <= 12 && day >= 1 && (day <= DAYS_IN_MONTH[month - 1] || isLeapDay)))
    return Number.NaN;
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  const leapDays = (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0);
  return 365 * years + leapDays + (((153 * months + 2) / 5) | 0) + day - 719_469;
}

function zoneMinutes(bytes: Uint8Array, at: number, end: number): number {
  if (at === end || (at === end - 1 && bytes[at] === LETTER_Z)) return 0;
  if (at !== end - ZONE || (bytes[at] !== PLUS && bytes[at] !== HYPHEN) || bytes[at + 3] !== COLON) return Number.NaN;
  return (bytes[at] === PLUS ? 1 : -1) * (60 * twoDigits(bytes, at + 1) + twoDigits(bytes, at + 4));
}

/**
 * What `parseTimestamp` gives for the usual spelling of a time, read from bytes with no string, match or Date made: to the
 * second or finer, with `Z`, `+01:00` or no zone. NaN for anything else, which may still be a time.
 */
export function readIsoTime(bytes: Uint8Array, start: number, end: number): number {
  if (end - start < TO_SECONDS || bytes[start + 4] !== HYPHEN || bytes[start + 7] !== HYPHEN) return Number.NaN;
  const between = bytes[start + 10];
  if ((between !== LETTER_T && between !== SPACE) || bytes[start + 13] !== COLON || bytes[start + 16] !== COLON)
    return Number.NaN;
  const year = 100 * twoDigits(bytes, start) + twoDigits(bytes, start + 2);
  const days = dayNumber(year, twoDigits(bytes, start + 5), twoDigits(bytes, start + 8));
  const hour = twoDigits(bytes, start + 11);
  const minute = twoDigits(bytes, start + 14);
  const second = twoDigits(bytes, start + 17);
  if (hour > 23 || minute > 59 || second > 59) return Number.NaN;

  let at = start + TO_SECONDS;
  let fraction = 0;
  let scale = 1;
  if (at < end && bytes[at] === POINT) {
    const last = Math.min(end, ++at + MAX_FRACTION_DIGITS);
    for (; at < last && (bytes[at] - ZERO) >>> 0 < 10; at++, scale *= 10) fraction = 10 * fraction + bytes[at] - ZERO;
    if (scale === 1) return Number.NaN;
  }
  const minutes = hour * 60 + minute - zoneMinutes(bytes, at, end);
  return days * DAY_MS + (minutes * 60 + second) * 1000 + Math.round((fraction / scale) * 1e6) / 1000;
}
