import {
  type FieldRequest,
  formatDate,
  formatTimestamp,
  type NumberColumn,
  type NumericType,
  nullColumn,
  readAsText,
  readEpoch,
  readValues,
  respelt,
  type ScalarColumn,
  type ScalarType,
  type TextColumn,
  type Verdicts,
} from '../../../frame/index.ts';
import { readIsoTime } from './iso-times.ts';
import { SpanDictionary } from './span-dictionary.ts';

/** What a record holds for a field. The kinds are bits, so that a column's kinds add up to one number. */
export const ABSENT = 0;
export const NULL = 1;
export const LONG = 2;
export const DOUBLE = 4;
export const BOOLEAN = 8;
export const DATE = 16;
export const TIMESTAMP = 32;
/** Valid UTF-8 in the batch's buffer, with nothing to unescape. */
const SPAN = 64;
/** Anything else, held as a JavaScript value. */
export const OTHER = 128;

const SHORT_COLUMN = 256;

/** The kinds whose number is already right for a column of each type. */
const READY: Record<NumericType, number> = {
  double: LONG | DOUBLE | BOOLEAN,
  long: LONG | BOOLEAN,
  boolean: BOOLEAN,
  date: DATE,
  timestamp: TIMESTAMP | DATE,
};

const INFERRED_TYPE = new Map<number, ScalarType>([
  [ABSENT, 'string'],
  [LONG, 'long'],
  [DOUBLE, 'double'],
  [LONG | DOUBLE, 'double'],
  [BOOLEAN, 'boolean'],
  [DATE, 'date'],
  [TIMESTAMP, 'timestamp'],
  [SPAN, 'string'],
]);

/**
 * One field of a batch, as a scanner finds it. Nothing is converted until the batch is read, so a record that proves
 * malformed fails as malformed, and the usual column (numbers where numbers are wanted) is never copied.
 */
export class FieldTokens {
  readonly field: FieldRequest;
  readonly kinds: Uint8Array;
  /** The type that the writer's schema gives the field, for a batch that has no value to tell it from. */
  schemaType: ScalarType | undefined;
  /** A number's value, or a span's start. */
  readonly #numbers: Float64Array;
  readonly #ends: Int32Array;
  readonly #others = new Map<number, unknown>();
  readonly #bytes: Buffer;

  constructor(field: FieldRequest, bytes: Buffer, length: number) {
    // One allocation for the three arrays: in a small batch, allocating costs more than scanning.
    const memory = new ArrayBuffer(length * 13);
    this.field = field;
    this.#numbers = new Float64Array(memory, 0, length);
    this.#ends = new Int32Array(memory, length * 8, length);
    this.kinds = new Uint8Array(memory, length * 12, length);
    this.#bytes = bytes;
  }

  setNumber(row: number, kind: number, value: number): void {
    this.kinds[row] = kind;
    this.#numbers[row] = value;
  }

  setSpan(row: number, start: number, end: number): void {
    this.setNumber(row, SPAN, start);
    this.#ends[row] = end;
  }

  setOther(row: number, value: unknown): void {
    this.kinds[row] = OTHER;
    this.#others.set(row, value);
  }

  fillAbsentFrom(other: FieldTokens): void {
    for (let row = 0; row < this.kinds.length; row++) {
      if (this.kinds[row] !== ABSENT) continue;
      this.setNumber(row, other.kinds[row], other.#numbers[row]);
      this.#ends[row] = other.#ends[row];
      if (other.kinds[row] === OTHER) this.#others.set(row, other.#others.get(row));
    }
  }

  /** A model that was trained on a time's raw count, as plain JSON has it, still gets that count. */
  get wantsNumber(): boolean {
    return this.field.type === 'long' || this.field.type === 'double';
  }

  get hasAbsent(): boolean {
    // A Buffer searches with memchr, and a typed array an element at a time.
    const { buffer, byteOffset, length } = this.kinds;
    return length < SHORT_COLUMN
      ? this.kinds.includes(ABSENT)
      : Buffer.from(buffer, byteOffset, length).includes(ABSENT);
  }

  /** Every kind that occurs. */
  get seen(): number {
    const { kinds } = this;
    let seen = ABSENT;
    for (let row = 0; row < kinds.length; row++) seen |= kinds[row];
    return seen;
  }

  /** Call this only once: it overwrites the tokens' arrays, and the column keeps them. */
  toColumn(verdicts: Verdicts): ScalarColumn {
    const seen = this.seen & ~NULL;
    const declared = seen === ABSENT ? (this.field.type ?? this.schemaType) : undefined;
    if (declared)
      return { ...nullColumn(declared, this.kinds.length), ...(declared === 'string' && { declared: true }) };
    const type = this.field.type ?? INFERRED_TYPE.get(seen);
    if (type === 'string') return this.#toText(verdicts);
    if (type !== undefined && (seen & ~READY[type]) === 0) return this.#toNumbers(type);
    const times = type === 'timestamp' && (seen & ~(SPAN | LONG | DOUBLE)) === 0 ? this.#toTimes() : undefined;
    if (times) return times;
    const values = Array.from(this.kinds, (_, row) => this.valueAt(row));
    return readValues(this.field, values, verdicts);
  }

  #toNumbers(type: NumericType): NumberColumn {
    const values = this.#numbers;
    const nulls = this.kinds;
    const keepsNaN = this.field.conventions?.missing === undefined;
    let missing = 0;
    for (let row = 0; row < nulls.length; row++) {
      if (nulls[row] > NULL && (!Number.isNaN(values[row]) || keepsNaN)) nulls[row] = 0;
      else {
        nulls[row] = 1;
        values[row] = Number.NaN;
        missing++;
      }
    }
    return { type, values, nulls: missing > 0 ? nulls : undefined };
  }

  /** Undefined, with nothing overwritten, unless every time is in the usual spelling, or a number whose unit is clear. */
  #toTimes(): NumberColumn | undefined {
    const { kinds } = this;
    const { conventions = {} } = this.field;
    const times = new Float64Array(kinds.length);
    for (let row = 0; row < kinds.length; row++) {
      if (kinds[row] <= NULL) continue;
      const time =
        kinds[row] === SPAN
          ? readIsoTime(this.#bytes, this.#numbers[row] | 0, this.#ends[row])
          : readEpoch(this.#numbers[row], 'timestamp', conventions);
      if (typeof time !== 'number' || !Number.isFinite(time)) return undefined;
      times[row] = time;
    }
    this.#numbers.set(times);
    return this.#toNumbers('timestamp');
  }

  #toText(verdicts: Verdicts): TextColumn {
    const { kinds } = this;
    const starts = this.#numbers;
    const codes = this.#ends;
    const dictionary = new SpanDictionary(this.#bytes);
    for (let row = 0; row < kinds.length; row++) {
      if (kinds[row] === SPAN) codes[row] = dictionary.codeOf(starts[row] | 0, codes[row]);
      else if (kinds[row] <= NULL) codes[row] = -1;
      else {
        const text = readAsText(this.field.name, this.valueAt(row), row, verdicts);
        codes[row] = text === undefined ? -1 : dictionary.append(text);
      }
    }
    return respelt({ type: 'string', codes, dictionary: dictionary.entries }, this.field, verdicts);
  }

  valueAt(row: number): unknown {
    const number = this.#numbers[row];
    switch (this.kinds[row]) {
      case LONG:
      case DOUBLE:
        return number;
      case BOOLEAN:
        return number === 1;
      case DATE:
        return formatDate(number);
      case TIMESTAMP:
        return formatTimestamp(number);
      case SPAN:
        return this.#bytes.toString('utf8', number, this.#ends[row]);
      case OTHER:
        return this.#others.get(row);
      default:
        return null;
    }
  }
}
