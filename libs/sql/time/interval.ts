import { DAY_MS } from '../../frame/index.ts';
import { constant, type Series } from '../series.ts';
import { INTERVAL_FIELDS, type IntervalField, type IntervalType, intervalOf } from '../types.ts';
import { HOUR_MS, MINUTE_MS, microsOf } from './calendar.ts';
import { inCalendar, pad } from './text.ts';

export const FIELD_MS = { day: DAY_MS, hour: HOUR_MS, minute: MINUTE_MS, second: 1000 };

/** The units of a fixed length. */
export const UNIT_MS: Readonly<Record<string, number>> = {
  week: 7 * DAY_MS,
  ...FIELD_MS,
  millisecond: 1,
  microsecond: 0.001,
};

export interface IntervalPart {
  readonly unit: string;
  readonly amount: number;
}

/** Rounds to whole microseconds, with halves away from zero. Undefined if the span is longer than the calendar. */
export function toMicros(span: number): number | undefined {
  const whole = Math.trunc(span);
  return inCalendar(whole + (Math.sign(span) * Math.round(Math.abs(span - whole) * 1000)) / 1000 + 0);
}

/** Undefined if a part is in months or years, which vary in length. */
export function intervalLiteral(parts: readonly IntervalPart[]): Series | undefined {
  if (parts.some(({ unit }) => !Object.hasOwn(UNIT_MS, unit))) return undefined;
  const fields = parts.map(({ unit }) => INTERVAL_FIELDS.find((own) => FIELD_MS[own] <= UNIT_MS[unit]) ?? 'second');
  const span = parts.reduce((sum, { unit, amount }) => sum + amount * UNIT_MS[unit], 0);
  return constant(intervalOf(fields), toMicros(span) ?? null);
}

export function fieldsOf({ first, last }: IntervalType): IntervalField[] {
  return INTERVAL_FIELDS.slice(INTERVAL_FIELDS.indexOf(first), INTERVAL_FIELDS.indexOf(last) + 1);
}

/** As Spark spells it: `INTERVAL '-1 02:03:04.5' DAY TO SECOND`. */
export function intervalToText(span: number, type: IntervalType): string {
  let rest = Math.abs(span);
  const counts = fieldsOf(type).map((field, at) => {
    const count = Math.floor(rest / FIELD_MS[field]);
    rest %= FIELD_MS[field];
    return `${at === 0 ? '' : field === 'hour' ? ' ' : ':'}${pad(count, field === 'day' ? 1 : 2)}`;
  });
  const fraction = `.${pad(microsOf(rest), 6)}`.replace(/\.?0*$/, '');
  const fields = [...new Set([type.first, type.last])].join(' to ').toUpperCase();
  return `INTERVAL '${span < 0 ? '-' : ''}${counts.join('')}${fraction}' ${fields}`;
}

/** The inverse of {@link intervalToText}. */
export function textToInterval(text: string, type: IntervalType): number | undefined {
  const counts = text.match(/[\d.]+/g) ?? [];
  const span = fieldsOf(type).reduce((sum, field, at) => sum + Number(counts[at]) * FIELD_MS[field], 0);
  return toMicros(text.includes('-') ? -span : span);
}
