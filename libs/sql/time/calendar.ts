import { DAY_MS } from '../../frame/index.ts';

export const HOUR_MS = 3_600_000;
export const MINUTE_MS = 60_000;

export interface CivilDate {
  readonly year: number;
  /** From 1. */
  readonly month: number;
  readonly day: number;
}

/** The remainder that is never negative. */
export function modulo(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

export function startOf(time: number, unitMs: number): number {
  return Math.floor(time / unitMs) * unitMs;
}

/** The date of a time, in UTC and the proleptic Gregorian calendar. */
export function civilOf(time: number): CivilDate {
  const date = new Date(Math.floor(time));
  return { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

/** Midnight on a date. Months and days beyond their range carry over. */
export function timeOf(year: number, month: number, day: number): number {
  return new Date(0).setUTCFullYear(year, month - 1, day);
}

export function daysInMonth(year: number, month: number): number {
  return (timeOf(year, month + 1, 1) - timeOf(year, month, 1)) / DAY_MS;
}

export function validDate(year: number, month: number, day: number): number | undefined {
  const valid = month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  return valid ? timeOf(year, month, day) : undefined;
}

export function validClock(hour: number, minute: number, second: number, micros: number): number | undefined {
  const valid = hour < 24 && minute < 60 && second < 60;
  return valid ? hour * HOUR_MS + minute * MINUTE_MS + second * 1000 + micros / 1000 : undefined;
}

export const hourOf = (time: number): number => modulo(Math.floor(time / HOUR_MS), 24);
export const minuteOf = (time: number): number => modulo(Math.floor(time / MINUTE_MS), 60);
export const secondOf = (time: number): number => modulo(Math.floor(time / 1000), 60);
export const microsOf = (time: number): number => Math.min(999_999, Math.round(modulo(time, 1000) * 1000));
export const quarterOf = (time: number): number => Math.ceil(civilOf(time).month / 3);

/** Monday is 0. */
export function weekdayOf(time: number): number {
  return modulo(Math.floor(time / DAY_MS) + 3, 7);
}

export function dayOfYear(time: number): number {
  return Math.floor((time - timeOf(civilOf(time).year, 1, 1)) / DAY_MS) + 1;
}

/** The ISO 8601 week, which belongs to the year of its Thursday. */
export function weekOfYear(time: number): number {
  return Math.ceil(dayOfYear(time + (3 - weekdayOf(time)) * DAY_MS) / 7);
}

/** The same day of a later month, or its last day if it is shorter. */
export function addMonths(time: number, months: number): number {
  const { year, month, day } = civilOf(time);
  return timeOf(year, month + months, Math.min(day, daysInMonth(year, month + months))) + modulo(time, DAY_MS);
}

/** A time as Spark holds it: microseconds since 1970. */
export function epochMicros(time: number): bigint {
  return BigInt(Math.floor(time / 1000)) * 1_000_000n + BigInt(microsOf(time));
}
