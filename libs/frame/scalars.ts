const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const WHOLE = /^[+-]?\d{1,19}$/;
const INFINITY = /^([+-]?)inf(?:inity)?$/i;
const ISO_TIME =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(\.\d{1,9})?)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?)?$/;

export const DAY_MS = 86_400_000;

/** A plain decimal number, NaN or an infinity. Unlike `Number`, it refuses blanks and hexadecimal. */
export function parseDouble(text: string): number | undefined {
  const trimmed = text.trim();
  if (DECIMAL.test(trimmed)) return Number(trimmed);
  if (trimmed.toLowerCase() === 'nan') return Number.NaN;
  const infinity = INFINITY.exec(trimmed);
  return infinity ? Number(`${infinity[1]}Infinity`) : undefined;
}

/** A whole number that fits in 64 bits. */
export function parseLong(text: string): bigint | undefined {
  const trimmed = text.trim();
  if (!WHOLE.test(trimmed)) return undefined;
  const value = BigInt(trimmed);
  return BigInt.asIntN(64, value) === value ? value : undefined;
}

/** An ISO 8601 date or time, as milliseconds. A time with no zone is in UTC. */
export function parseTimestamp(text: string): number | undefined {
  const match = ISO_TIME.exec(text.trim());
  if (!match) return undefined;
  const [year, month, day, hour, minute, second, fraction, , zoneHour, zoneMinute] = match
    .slice(1)
    .map((part) => Number(part ?? 0));
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second > 59) return undefined;
  const zone = (match[8] === '-' ? -1 : 1) * (zoneHour * 60 + zoneMinute);
  return date.getTime() + ((hour * 60 + minute - zone) * 60 + second) * 1000 + Math.round(fraction * 1e6) / 1000;
}

/** ISO 8601 in UTC, with as many digits of a second as the value has. A time outside the calendar stays a number. */
export function formatTimestamp(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const micros = Math.min(999_999, Math.round((milliseconds - seconds * 1000) * 1000));
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) return String(milliseconds);
  const fraction = micros === 0 ? '' : `.${String(micros).padStart(6, '0').replace(/000$/, '')}`;
  return `${date.toISOString().slice(0, -5)}${fraction}Z`;
}

export function formatDate(milliseconds: number): string {
  return formatTimestamp(milliseconds).split('T')[0];
}

/** A double as Java, and so Spark, spells it: `1.0`, `1.0E7`. Category labels depend on this. */
export function formatJavaDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}
