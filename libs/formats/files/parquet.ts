import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import {
  type AsyncBuffer,
  type ColumnChunk,
  type Compressors,
  type FileMetaData,
  type ParquetParsers,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetScan,
  parquetSchema,
  type SchemaTree,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { enforceLimit, messageOf, ScorelineError } from '../../core/index.ts';
import {
  type Column,
  columnFromValues,
  convertColumn,
  DAY_MS,
  type FieldRequest,
  Frame,
  fromRows,
  type NamedColumn,
  nameKey,
  nullColumn,
  type ScalarType,
  type Verdicts,
} from '../../frame/index.ts';
import { damaged, readRange, throwIfCancelled } from './bytes.ts';
import type { Chunk, FileReader, Reading } from './contract.ts';
import { FILE_LIMITS } from './limits.ts';
import type { DataFile } from './list.ts';

const CODECS: Compressors = Object.fromEntries(
  Object.entries({
    ...compressors,
    GZIP: (input: Uint8Array, length: number) => gunzipSync(input, { maxOutputLength: length || 1 }),
    BROTLI: (input: Uint8Array, length: number) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
  }).map(([codec, decompress]) => [
    codec,
    (input: Uint8Array, length: number) => {
      enforceLimit(FILE_LIMITS.parquetPageBytes, length, `A ${codec} page`);
      return decompress(input, length);
    },
  ]),
);

const fromMicroseconds = (micros: bigint): number => Number(micros / 1000n) + Number(micros % 1000n) / 1000;

/** Times as a frame holds them. A `Date` would lose the microseconds. */
const TIMES_AS_NUMBERS: Partial<ParquetParsers> = {
  timestampFromMilliseconds: Number,
  timestampFromMicroseconds: fromMicroseconds,
  timestampFromNanoseconds: (nanos) => fromMicroseconds(nanos / 1000n),
  dateFromDays: (days) => days * DAY_MS,
};

const JULIAN_DAY_OF_1970 = 2_440_588n;

/** Spark writes INT96 with 64-bit arithmetic that wraps, and reads it back the same way. */
function fromInt96(bytes: unknown): number | null {
  if (!(bytes instanceof Uint8Array)) return null;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const days = BigInt(view.getInt32(8, true)) - JULIAN_DAY_OF_1970;
  return fromMicroseconds(BigInt.asIntN(64, days * BigInt(DAY_MS * 1000) + view.getBigInt64(0, true) / 1000n));
}

/** hyparquet loses the day of an INT96 whose time is negative, so such a column is read as the 12 bytes that it is. */
function asBytes(metadata: FileMetaData, { element, path }: SchemaTree): FileMetaData {
  const type = 'FIXED_LEN_BYTE_ARRAY';
  const retyped = (chunk: ColumnChunk): ColumnChunk =>
    chunk.meta_data?.path_in_schema[0] === path[0] ? { ...chunk, meta_data: { ...chunk.meta_data, type } } : chunk;
  return {
    ...metadata,
    schema: metadata.schema.map((other) => (other === element ? { ...element, type, type_length: 12 } : other)),
    row_groups: metadata.row_groups.map((group) => ({ ...group, columns: group.columns.map(retyped) })),
  };
}

/** The type of a flat column. A nested one has none, and is held as JSON. */
function typeOf({ element, children }: SchemaTree): ScalarType | undefined {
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

function bufferOf(file: DataFile): AsyncBuffer {
  return {
    byteLength: file.size,
    slice: async (start, end = file.size) => (await readRange(file, start, end)).buffer as ArrayBuffer,
  };
}

async function orDamaged<T>(file: DataFile, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof ScorelineError ? error : damaged(file, `cannot be read as Parquet: ${messageOf(error)}`);
  }
}

async function readMetadata(file: DataFile): Promise<FileMetaData> {
  const metadata = await parquetMetadataAsync(bufferOf(file));
  for (const group of metadata.row_groups)
    enforceLimit(FILE_LIMITS.parquetGroupRows, Number(group.num_rows), file.name);
  return metadata;
}

export async function openParquet({ file, signal }: Reading): Promise<FileReader> {
  const metadata = await orDamaged(file, () => readMetadata(file));
  const { children } = await orDamaged(file, async () => parquetSchema(metadata));
  const columns = new Map(children.map((child) => [nameKey(child.element.name), child]));
  const names = children.map((child) => child.element.name);
  const rows = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);

  async function readValues(node: SchemaTree, rowStart: number, length: number): Promise<unknown[]> {
    const column = node.element.name;
    const parsers = typeOf(node) ? TIMES_AS_NUMBERS : undefined;
    const isInt96 = parsers !== undefined && node.element.type === 'INT96';
    const scan = await parquetScan({
      file: bufferOf(file),
      metadata: isInt96 ? asBytes(metadata, node) : metadata,
      columns: [column],
      compressors: CODECS,
      parsers,
    });
    const values = await scan.readColumn({ column, rowStart, rowEnd: rowStart + length });
    if (values.length !== length) throw new Error(`column ${column} has ${values.length} of its ${length} rows`);
    return isInt96 ? Array.from(values as unknown[], fromInt96) : (values as unknown[]);
  }

  async function readField(field: FieldRequest, rowStart: number, verdicts: Verdicts): Promise<Column> {
    const flat = columns.get(nameKey(field.name));
    const node = flat ?? columns.get(nameKey(field.name.split('.')[0]));
    if (!node) return nullColumn(field.type ?? 'string', verdicts.length);
    const values = await orDamaged(file, () => readValues(node, rowStart, verdicts.length));
    if (!flat) {
      const records = Array.from(values, (value) => ({ [node.element.name]: value }));
      return fromRows(records, [{ name: field.name, type: field.type }], verdicts).column(field.name);
    }
    const column = columnFromValues({ name: field.name, type: typeOf(node) }, values, verdicts);
    return field.type ? convertColumn(field.name, column, field.type, verdicts) : column;
  }

  async function* chunks(): AsyncGenerator<Chunk> {
    let done = 0;
    for (const group of metadata.row_groups) {
      const [rowStart, length] = [done, Number(group.num_rows)];
      done += length;
      yield {
        length,
        position: Math.round((file.size * done) / Math.max(1, rows)),
        async decode(fields, verdicts) {
          const read: NamedColumn[] = [];
          for (const field of fields ?? names.map((name) => ({ name }))) {
            throwIfCancelled(signal);
            read.push([field.name, await readField(field, rowStart, verdicts)]);
          }
          return new Frame(length, read);
        },
      };
    }
  }
  return { names, chunks, count: async () => rows };
}

export function parquetObjects(file: DataFile): Promise<Record<string, unknown>[]> {
  return orDamaged(file, async () =>
    parquetReadObjects({ file: bufferOf(file), metadata: await readMetadata(file), compressors: CODECS }),
  );
}
