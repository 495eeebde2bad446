import type { SourceBatch } from '../../connectors/index.ts';
import { quote } from '../../core/index.ts';
import {
  type ByteSlices,
  type Column,
  type Frame,
  isNumeric,
  isText,
  sliceAt,
  textAt,
  type Verdicts,
} from '../../frame/index.ts';

/** Enough to notice within seconds that a producer spreads keys over partitions. */
const ROWS_SAMPLED = 64;
const KEYS_REMEMBERED = 10_000;
/** A Schema Registry's framing: a zero, and the schema's id. */
const FRAMING_BYTES = 5;

function textOf(column: Column, row: number): string | null {
  if (isText(column)) return textAt(column, row);
  if (!isNumeric(column) || column.nulls?.[row]) return null;
  return String(column.exact?.get(row) ?? column.values[row]);
}

function isAsciiOf({ bytes, starts, ends }: ByteSlices, row: number, text: string): boolean {
  const start = starts[row];
  if (start < 0 || ends[row] - start !== text.length) return false;
  for (let at = 0; at < text.length; at++) if (bytes[start + at] !== text.charCodeAt(at)) return false;
  return true;
}

const varint = (bytes: Buffer): bigint => bytes.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);

function zigzag(bytes: Buffer): bigint {
  const value = varint(bytes);
  return (value >> 1n) ^ -(value & 1n);
}

/** Message indexes, then one field: a string or a plain integer. */
function isProtobufOf(body: Buffer, value: string): boolean {
  const field = body.subarray(1 + (body[0] >> 1));
  // Protobuf does not write a zero. An Avro string has this shape too, but its bytes are not as small as indexes.
  if (field.length === 0) return (value === '' || value === '0') && body.every((byte) => byte < 0x20);
  const [wireType, rest] = [field[0] & 7, field.subarray(1)];
  const size = rest.findIndex((byte) => byte < 0x80) + 1;
  if (size === 0 || size > 10) return false;
  const [number, text] = [varint(rest.subarray(0, size)), rest.subarray(size)];
  if (wireType === 2) return number === BigInt(text.length) && text.toString() === value;
  return wireType === 0 && text.length === 0 && [number, BigInt.asIntN(64, number)].map(String).includes(value);
}

/** Whether a key is the value as Kafka's usual serializers write it: text, JSON, a Java int or long, Avro or Protobuf. */
function encodes(key: Buffer, value: string, column: string): boolean {
  const text = key.toString();
  if (text === value) return true;
  if (key.length === 4 && String(key.readInt32BE()) === value) return true;
  if (key.length === 8 && String(key.readBigInt64BE()) === value) return true;
  if (key[0] === 0 && key.length > FRAMING_BYTES) {
    const [body, own] = [key.subarray(FRAMING_BYTES), Buffer.from(value)];
    const prefix = body.subarray(0, Math.max(0, body.length - own.length));
    const isString =
      prefix.length <= 3 && zigzag(prefix) === BigInt(own.length) && own.equals(body.subarray(prefix.length));
    return isString || isProtobufOf(body, value) || (body.length <= 10 && String(zigzag(body)) === value);
  }
  const forms = [JSON.stringify(value), value];
  const compact = text.replace(/^\{\s*("[^"]*")\s*:\s*/, '{$1:').replace(/\s*\}$/, '}');
  return forms.some((form) => text === form || compact === `{${JSON.stringify(column)}:${form}}`);
}

/** Checks the claim of `source.keyedBy`, on which it rests that a partition has all the history of its keys. */
export class KeyCheck {
  /** Set once a key has been seen in two partitions. */
  notice: string | undefined;
  readonly #column: string;
  readonly #origins = new Map<string, string>();

  constructor(column: string) {
    this.#column = column;
  }

  /** Fails each record whose key is not its column's value. */
  apply({ keys, ids, ranges }: SourceBatch, frame: Frame, verdicts: Verdicts): void {
    const column = frame.column(this.#column);
    const step = Math.ceil(frame.length / ROWS_SAMPLED);
    for (let row = 0; row < frame.length; row++) {
      if (!verdicts.isLive(row)) continue;
      const value = textOf(column, row);
      if (value === null || !keys || !isAsciiOf(keys, row, value)) {
        const key = keys && sliceAt(keys, row);
        if (value === null || !key || !encodes(key, value, this.#column)) {
          verdicts.fail(row, 'INVALID_VALUE', this.#mismatch(key?.toString(), value));
          continue;
        }
      }
      if (row % step === 0 && !this.notice) this.#noteOrigin(value, ranges[ids.prefixOf[row]].origin);
    }
  }

  #mismatch(key: string | undefined, value: string | null): string {
    const has = key === undefined ? 'The record has no key' : `The record's key is ${quote(key)}`;
    const column = `${quote(this.#column)} is ${value === null ? 'missing' : quote(value)}`;
    return `${has} and ${column}, but source.keyedBy says that they are the same. Key the topic by that column, or remove keyedBy`;
  }

  #noteOrigin(value: string, origin: string): void {
    const known = this.#origins.get(value);
    if (known === undefined && this.#origins.size < KEYS_REMEMBERED) this.#origins.set(value, origin);
    if (known === undefined || known === origin) return;
    this.notice = `The key ${quote(value)} has come in both ${known} and ${origin}, so its history is split and its features are wrong. Partitions were added, or producers partition differently. Remove source.keyedBy, so that one scorer holds all history.`;
  }
}
