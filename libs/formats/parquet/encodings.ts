import { alpDecode } from 'hyparquet/src/alp.js';
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { byteStreamSplit } from 'hyparquet/src/encoding.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import type { DataReader, DecodedArray, Encoding, ParquetType, SchemaElement } from 'hyparquet/src/types.js';
import type { Budget } from './budget.ts';
import { readerOf } from './pages.ts';
import { RunReader } from './runs.ts';
import { requireCount } from './thrift.ts';

/** Gives a page's next `count` values, and charges their text to the budget. */
export type ValueReader = (count: number, budget: Budget) => DecodedArray;

/** The part of a page that holds its values. */
interface EncodedValues {
  readonly bytes: Uint8Array;
  readonly element: SchemaElement;
  /** For an encoding that is decoded whole: counts the values that are not null, and charges them to the budget. */
  reserve(): number;
}

const WIDTHS: Partial<Record<ParquetType, number>> = { INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8, INT96: 12 };
const LENGTH_BYTES = 4;

const cutShort = (): Error => new Error('a page ends before its values do');

function widthOf({ type, type_length }: SchemaElement): number {
  return (type && WIDTHS[type]) ?? requireCount(type_length || undefined, "a column's width");
}

function take(reader: DataReader, length: number): Uint8Array {
  const { view, offset } = reader;
  if (!(length >= 0 && length <= view.byteLength - offset)) throw cutShort();
  reader.offset += length;
  return new Uint8Array(view.buffer, view.byteOffset + offset, length);
}

/** Takes bytes that have a 4-byte length prefix. */
export function takePrefixed(reader: DataReader): Uint8Array {
  const start = reader.offset;
  take(reader, LENGTH_BYTES);
  return take(reader, reader.view.getUint32(start, true));
}

function byteArrays(next: () => Uint8Array): ValueReader {
  return (count, budget) => {
    const values: Uint8Array[] = [];
    for (let index = 0; index < count; index++) {
      values.push(next());
      budget.spend(values[index].length);
    }
    return values;
  };
}

function inSlices(values: DecodedArray): ValueReader {
  let at = 0;
  return (count) => {
    at += count;
    return values.slice(at - count, at);
  };
}

function plainBooleans(bytes: Uint8Array): ValueReader {
  let bit = 0;
  return (count) => {
    if (bit + count > bytes.length * 8) throw cutShort();
    return Array.from({ length: count }, () => ((bytes[bit >>> 3] >> (bit++ & 7)) & 1) === 1);
  };
}

function plain({ bytes, element }: EncodedValues): ValueReader {
  const reader = readerOf(bytes);
  if (element.type === 'BOOLEAN') return plainBooleans(bytes);
  if (element.type === 'BYTE_ARRAY') return byteArrays(() => takePrefixed(reader));
  const width = widthOf(element);
  if (element.type === 'FIXED_LEN_BYTE_ARRAY') return byteArrays(() => take(reader, width));
  return (count) => readPlain(readerOf(take(reader, count * width)), element.type as ParquetType, count, width);
}

function repeatedBooleans({ bytes }: EncodedValues): ValueReader {
  const runs = new RunReader(takePrefixed(readerOf(bytes)), 1);
  return (count) => Array.from(runs.read(count, 1), Boolean);
}

function unpackDeltas<Values extends Int32Array | BigInt64Array>(reader: DataReader, values: Values): Values {
  const header = { ...reader };
  const [blockSize, miniblocks, count] = [readVarInt(header), readVarInt(header), readVarInt(header)];
  // With no values to a block, hyparquet would never finish.
  const fits = miniblocks > 0 && blockSize >= miniblocks && (count < 2 || miniblocks <= reader.view.byteLength);
  if (!fits || count !== values.length) throw new Error('the header of a delta-encoded page is wrong');
  deltaBinaryUnpack(reader, count, values);
  return values;
}

function deltaIntegers({ bytes, element, reserve }: EncodedValues): ValueReader {
  const count = reserve();
  const values = element.type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count);
  return inSlices(unpackDeltas(readerOf(bytes), values));
}

/** With `prefixed`, each value starts with some bytes of the one before it. */
function deltaByteArrays({ bytes, reserve }: EncodedValues, prefixed: boolean): ValueReader {
  const [reader, count] = [readerOf(bytes), reserve()];
  const prefixes = prefixed ? unpackDeltas(reader, new Int32Array(count)) : [];
  const suffixes = unpackDeltas(reader, new Int32Array(count));
  let value: Uint8Array = new Uint8Array();
  let index = 0;
  return byteArrays(() => {
    const shared = requireCount(prefixes[index] ?? 0, "the length of a value's prefix", value.length);
    const suffix = take(reader, suffixes[index++]);
    value = shared === 0 ? suffix : Buffer.concat([value.subarray(0, shared), suffix]);
    return value;
  });
}

function splitBytes({ bytes, element, reserve }: EncodedValues): ValueReader {
  const [count, width] = [reserve(), widthOf(element)];
  return inSlices(
    byteStreamSplit(readerOf(take(readerOf(bytes), count * width)), count, element.type as ParquetType, width),
  );
}

function adaptiveFloats({ bytes, element, reserve }: EncodedValues): ValueReader {
  return inSlices(alpDecode(readerOf(bytes), reserve(), element.type as ParquetType));
}

const BYTE_ARRAYS: ParquetType[] = ['BYTE_ARRAY', 'FIXED_LEN_BYTE_ARRAY'];

/** Each encoding, and its physical types if it does not support them all. */
const ENCODINGS: Partial<Record<Encoding, [open: (values: EncodedValues) => ValueReader, types?: ParquetType[]]>> = {
  PLAIN: [plain],
  RLE: [repeatedBooleans, ['BOOLEAN']],
  DELTA_BINARY_PACKED: [deltaIntegers, ['INT32', 'INT64']],
  DELTA_LENGTH_BYTE_ARRAY: [(values) => deltaByteArrays(values, false), BYTE_ARRAYS],
  DELTA_BYTE_ARRAY: [(values) => deltaByteArrays(values, true), BYTE_ARRAYS],
  BYTE_STREAM_SPLIT: [splitBytes],
  ALP: [adaptiveFloats],
};

/** Reads values as they are stored: text is still bytes, and a date a count of days. */
export function storedValues(encoding: Encoding, values: EncodedValues): ValueReader {
  const [open, types] = ENCODINGS[encoding] ?? [];
  const type = values.element.type as ParquetType;
  if (!open || types?.includes(type) === false)
    throw new Error(`the encoding ${encoding ?? 'that a page names'} is not supported for ${type}`);
  return open(values);
}

export interface Dictionary {
  readonly values: unknown[];
  /** The size in bytes of each value that is text, and otherwise 0. */
  readonly sizes: number[];
}

export function dictionaryValues(bytes: Uint8Array, dictionary: Dictionary | undefined): ValueReader {
  if (!dictionary) throw new Error('a page refers to a dictionary that is not there');
  const { values, sizes } = dictionary;
  const runs = new RunReader(bytes.subarray(1), bytes[0]);
  return (count, budget) => {
    const indexes = runs.read(count, values.length - 1);
    const found = new Array<unknown>(count);
    let size = 0;
    for (let at = 0; at < count; at++) {
      found[at] = values[indexes[at]];
      size += sizes[indexes[at]];
    }
    budget.spend(size);
    return found;
  };
}
