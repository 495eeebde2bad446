import type { Explanation } from '../../libs/frame/index.ts';

const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
const SIGNIFICANT = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 4 });
const SIGNED = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 2, signDisplay: 'always' });
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

const ABSENT = '–';
const REASONS_SHOWN = 3;

type Figure = number | null | undefined;

const known = (format: (value: number) => string) => (value: Figure) =>
  typeof value === 'number' && Number.isFinite(value) ? format(value) : ABSENT;

export const count = known(WHOLE.format);
const orTiny = (format: (value: number) => string) => (value: number) =>
  value !== 0 && Math.abs(value) < 1e-3 ? Number(value.toPrecision(3)).toExponential() : format(value);

export const compact = known(orTiny(COMPACT.format));
export const number = known(orTiny((value) => (Math.abs(value) >= 1000 ? WHOLE : SIGNIFICANT).format(value)));
/** Scores line up in a column when they have the same number of decimals. */
export const score = known((value) => (Math.abs(value) < 100 ? value.toFixed(4) : number(value)));
export const percent = known((share) => `${(share * 100).toFixed(1)}%`);
export const duration = known((ms) => (ms < 999.5 ? `${COMPACT.format(ms)} ms` : `${COMPACT.format(ms / 1000)} s`));
export const bytes = known((size) =>
  size < 1e6 ? `${COMPACT.format(size / 1e3)} kB` : `${number(Number((size / 1e6).toFixed(1)))} MB`,
);
const SPANS = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
] as const;
export const span = known((seconds) => {
  const [unit, size] = SPANS.find(([, own]) => seconds >= own) ?? ['s', 1];
  return `${COMPACT.format(seconds / size)} ${unit}`;
});

export const date = (time: string | number): string => DATE.format(new Date(time));
export const clock = (time: string | number): string => CLOCK.format(new Date(time));

/** An explanation as `amount = 950 (+2.1), hour = 3 (-0.4)`. Undefined for any other value. */
function reasonsIn(value: unknown): string | undefined {
  const { base, reasons } = (value ?? {}) as Partial<Explanation>;
  if (typeof base !== 'number' || !Array.isArray(reasons)) return undefined;
  const shown = reasons.slice(0, REASONS_SHOWN);
  if (!shown.every((reason) => typeof reason?.contribution === 'number')) return undefined;
  return shown.map((own) => `${own.input} = ${cell(own.value)} (${SIGNED.format(own.contribution)})`).join(', ');
}

/** Any value of a record, short enough for a table's cell. */
export function cell(value: unknown): string {
  if (value === undefined) return '';
  if (typeof value === 'number') return Number.isInteger(value) ? String(value) : number(value);
  const reasons = reasonsIn(value);
  if (reasons) return reasons;
  const text = Array.isArray(value)
    ? `[${value.map(cell).join(', ')}]`
    : typeof value === 'string'
      ? value
      : JSON.stringify(value);
  return text.length > 60 ? `${text.slice(0, 59)}…` : text;
}
