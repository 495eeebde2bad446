import type { ParquetParsers, SchemaElement, SchemaTree } from 'hyparquet';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import type { ColumnDecoder, DecodedArray } from 'hyparquet/src/types.js';
import { DAY_MS, type ScalarType } from '../../frame/index.ts';

const JULIAN_DAY_OF_1970 = 2_440_588n;
/** Far wider than any database's decimal. Converting one takes time that grows with the square of its width. */
const MAX_DECIMAL_BYTES = 1024;

const fromMicroseconds = (micros: bigint): number => Number(micros / 1000n) + Number(micros % 1000n) / 1000;

/** Times as a frame holds them. A `Date` would lose the microseconds. */
const TIMES_AS_NUMBERS: ParquetParsers = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: Number,
  timestampFromMicroseconds: fromMicroseconds,
  timestampFromNanoseconds: (nanos) => fromMicroseconds(nanos / 1000n),
  dateFromDays: (days) => days * DAY_MS,
};

/** Spark writes INT96 with 64-bit arithmetic that wraps, and reads it back the same way. */
function fromInt96(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const days = BigInt(view.getInt32(8, true)) - JULIAN_DAY_OF_1970;
  return fromMicroseconds(BigInt.asIntN(64, days * BigInt(DAY_MS * 1000) + view.getBigInt64(0, true) / 1000n));
}

/** The type of a flat column. A nested column has none, and is held as JSON. */
export function typeOf({ element, children }: SchemaTree): ScalarType | undefined {
  const annotation = element.logical_type?.type ?? element.converted_type ?? '';
  if (children.length > 0 || element.repetition_type === 'REPEATED') return undefined;
  if (['JSON', 'GEOMETRY', 'GEOGRAPHY'].includes(annotation) || element.converted_type === 'UINT_64') return undefined;
  if (annotation === 'DATE') return 'date';
  if (annotation.startsWith('TIMESTAMP') || element.type === 'INT96') return 'timestamp';
  if (['DECIMAL', 'FLOAT16'].includes(annotation) || element.type === 'FLOAT' || element.type === 'DOUBLE')
    return 'double';
  if (element.type === 'BOOLEAN') return 'boolean';
  if (element.type === 'INT32' || element.type === 'INT64') return 'long';
  return element.type === 'BYTE_ARRAY' || annotation === 'UUID' ? 'string' : undefined;
}

/** How a leaf's values are read, and turned into what they stand for. */
export interface LeafType {
  readonly stored: SchemaElement;
  convert(values: DecodedArray): DecodedArray;
}

export function leafType(schemaPath: SchemaTree[]): LeafType {
  const { element } = schemaPath[schemaPath.length - 1];
  const flat = typeOf(schemaPath[1]) !== undefined;
  // hyparquet loses the day of an INT96 whose time is negative, so such a column is read as the 12 bytes that it is.
  if (flat && element.type === 'INT96')
    return {
      stored: { ...element, type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12 },
      convert: (values) => (values as Uint8Array[]).map(fromInt96),
    };
  const decoder = { element, schemaPath, parsers: flat ? TIMES_AS_NUMBERS : DEFAULT_PARSERS } as ColumnDecoder;
  const isTooWide = (value: unknown): boolean => value instanceof Uint8Array && value.length > MAX_DECIMAL_BYTES;
  return {
    stored: element,
    convert(values) {
      if (element.converted_type === 'DECIMAL' && values.some(isTooWide))
        throw new Error(`a decimal has over ${MAX_DECIMAL_BYTES} bytes`);
      return convert(values, decoder);
    },
  };
}
