/* The objects and lists in which JSON writers put one plain value. */
import type { ScalarType } from '../column.ts';
import { isRecord } from '../from-values.ts';
import { parseTimestamp } from '../scalars.ts';
import { RawJson } from '../values.ts';

/** MongoDB's Extended JSON, and the branches of a union in Avro's JSON. */
const WRAPPER =
  /^(?:\$(?:number(?:Int|Long|Double|Decimal)|oid|uuid)|string|int|long|float|double|boolean|(?:int|long)\.[a-z-]+)$/;
/** Longer JSON is no wrapper of a number or a category, and is not parsed. */
const LONGEST_WRAPPER = 2 ** 16;
/** `JSON.parse` would round it. */
const WRAPPED_LONG = /^\{\s*"long"\s*:\s*(-?\d{16,19})\s*\}$/;

const isWhole = (value: unknown): value is number => Number.isSafeInteger(value);
const dateOf = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));

function parsed({ text }: RawJson): unknown {
  const long = WRAPPED_LONG.exec(text);
  if (long) return { long: BigInt(long[1]) };
  return text.length > LONGEST_WRAPPER ? undefined : JSON.parse(text);
}

/** Jackson writes a LocalDate or a LocalDateTime as its parts, from the year to the nanosecond. */
function timeOfParts(parts: readonly unknown[]): string | undefined {
  if (parts.length < 3 || parts.length === 4 || parts.length > 7 || !parts.every(isWhole)) return undefined;
  const [year, month, day, hour, minute, second = 0, nanos = 0] = parts;
  const padded = (part: number, width = 2): string => String(part).padStart(width, '0');
  const clock = parts.length === 3 ? '' : `T${hour}:${padded(minute)}:${padded(second)}.${padded(nanos, 9)}`;
  const text = `${year}-${month}-${day}${clock}`;
  return parseTimestamp(text) === undefined ? undefined : text;
}

/** Protobuf's Timestamp as a plain object, and Firestore's. */
function timeOfSeconds(record: Record<string, unknown>): Date | undefined {
  const { seconds = record._seconds, nanos = record.nanoseconds ?? record._nanoseconds ?? 0 } = record;
  const whole = typeof seconds === 'string' && /^-?\d+$/.test(seconds) ? Number(seconds) : seconds;
  return isWhole(whole) && isWhole(nanos) ? new Date(whole * 1000 + nanos / 1e6) : undefined;
}

function innerValue(wrapper: unknown, type: ScalarType): unknown {
  const isTime = type === 'date' || type === 'timestamp';
  if (Array.isArray(wrapper)) return isTime ? timeOfParts(wrapper) : undefined;
  if (!isRecord(wrapper)) return undefined;
  const entries = Object.entries(wrapper);
  if (entries.length === 0 || entries.length > 2) return undefined;
  const [[key, value]] = entries;
  if (entries.length === 1 && WRAPPER.test(key)) return value;
  if (entries.length === 1 && key === '$date') {
    const count = isRecord(value) ? Number(value.$numberLong) : value;
    return typeof value === 'string' ? value : dateOf(isWhole(count) ? count : undefined);
  }
  // Go's sql.NullString and its like.
  if (entries.length === 2 && typeof wrapper.Valid === 'boolean' && key !== 'Valid')
    return wrapper.Valid ? value : null;
  return isTime ? timeOfSeconds(wrapper) : undefined;
}

/** The plain value that an object or a list wraps, or else the object or list itself. */
export function unwrapped(value: object, type: ScalarType): unknown {
  const inner = innerValue(value instanceof RawJson ? parsed(value) : value, type);
  return inner === undefined ? value : inner;
}
