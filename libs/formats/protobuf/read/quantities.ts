/* The well-known messages that stand for one time or one number. */
import { RecordFault } from '../../shared/records/fault.ts';
import { decimalOf, MAX_DECIMAL_BYTES, scaleOf } from '../../shared/values/logical-types.ts';
import { DATE, DOUBLE, TIMESTAMP } from '../../shared/values/tokens.ts';
import {
  CONFLUENT_DECIMAL_TYPE,
  DATE_TYPE,
  DECIMAL_TYPE,
  DURATION_TYPE,
  MONEY_TYPE,
  TIMESTAMP_SECONDS,
  TIMESTAMP_TYPE,
} from '../schema/built-in.ts';
import type { MessageType } from '../schema/types.ts';
import { type Cursor, corrupt } from './cursor.ts';
import type { FieldSpans } from './spans.ts';

export interface Quantity {
  /** The kind of token that its numbers are. */
  readonly token: number;
  /** Text is a decimal with more digits than a double holds. */
  read(message: FieldSpans, cursor: Cursor): number | string | null;
}

const NANOS_PER_SECOND = 1e9;
const EXACT_DIGITS = 15;
const DECIMAL_TEXT = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,2})?$/i;

const wrong = (message: string): RecordFault => new RecordFault(message, 'WRONG_TYPE');

function timestamp(message: FieldSpans, cursor: Cursor): number {
  const seconds = Number(message.number(cursor, 0));
  const nanos = Number(message.number(cursor, 1));
  if (seconds < TIMESTAMP_SECONDS.min || seconds > TIMESTAMP_SECONDS.max || nanos < 0 || nanos >= NANOS_PER_SECOND)
    throw wrong(`A Timestamp of ${seconds} seconds and ${nanos} nanos is not a time in the years 1 to 9999`);
  return seconds * 1000 + nanos / 1e6;
}

function duration(message: FieldSpans, cursor: Cursor): number {
  return Number(message.number(cursor, 0)) * 1000 + Number(message.number(cursor, 1)) / 1e6;
}

function date(message: FieldSpans, cursor: Cursor): number | null {
  const [year, month, day] = [0, 1, 2].map((position) => Number(message.number(cursor, position)));
  if (year === 0 && month === 0 && day === 0) return null;
  const time = new Date(0);
  time.setUTCFullYear(year, month - 1, day);
  if (year >= 1 && year <= 9999 && time.getUTCMonth() === month - 1 && time.getUTCDate() === day) return time.getTime();
  throw wrong(`A Date of year ${year}, month ${month} and day ${day} is not a whole date`);
}

function money(message: FieldSpans, cursor: Cursor): number | string {
  const nanos = BigInt(message.number(cursor, 1)) * BigInt(NANOS_PER_SECOND) + BigInt(message.number(cursor, 2));
  return decimalOf(Buffer.from(BigInt.asUintN(128, nanos).toString(16).padStart(32, '0'), 'hex'), 9);
}

function textDecimal({ starts, ends }: FieldSpans, cursor: Cursor): number | string {
  const text = starts[0] < 0 ? '' : cursor.bytes.toString('utf8', starts[0], ends[0]);
  const digits = DECIMAL_TEXT.exec(text || '0')?.[1].replace('.', '');
  return digits && digits.length <= EXACT_DIGITS ? Number(text) : text;
}

/** The decimal whose unscaled value is these bytes. */
export function decimalAt(cursor: Cursor, start: number, end: number, scale: number): number | string {
  if (end - start > MAX_DECIMAL_BYTES) throw corrupt(`a decimal has ${end - start} bytes`);
  return decimalOf(cursor.bytes.subarray(start, end), scale);
}

const binaryDecimal = (value: number, scale: number): Quantity => ({
  token: DOUBLE,
  read: (message, cursor) =>
    message.starts[value] < 0
      ? 0
      : decimalAt(cursor, message.starts[value], message.ends[value], scaleOf(message.number(cursor, scale))),
});

const QUANTITIES = new Map<string, Quantity>([
  [TIMESTAMP_TYPE, { token: TIMESTAMP, read: timestamp }],
  [DURATION_TYPE, { token: DOUBLE, read: duration }],
  [DATE_TYPE, { token: DATE, read: date }],
  [DECIMAL_TYPE, { token: DOUBLE, read: textDecimal }],
  [CONFLUENT_DECIMAL_TYPE, binaryDecimal(0, 2)],
]);
const VARIABLE_DECIMAL = binaryDecimal(1, 0);
const AMOUNT: Quantity = { token: DOUBLE, read: money };

/** Money is its amount only for a column that is asked for by name. Elsewhere it keeps its currency. */
export function quantityOf({ name, fields }: MessageType, byName = false): Quantity | undefined {
  if (name === MONEY_TYPE) return byName ? AMOUNT : undefined;
  // Connect's converter declares Debezium's struct again in each schema, under the last part of its name.
  const isVariableDecimal =
    name.endsWith('VariableScaleDecimal') &&
    fields.map((field) => `${field.kind} ${field.name}`).join() === 'int32 scale,bytes value';
  return isVariableDecimal ? VARIABLE_DECIMAL : QUANTITIES.get(name);
}
