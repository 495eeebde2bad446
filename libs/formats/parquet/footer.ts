import { type ColumnMetaData, parquetMetadata, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import { enforceLimit, quote } from '../../core/index.ts';
import { readRange } from '../shared/files/bytes.ts';
import type { DataFile } from '../shared/files/list.ts';
import { FILE_LIMITS, PARQUET_LIMITS } from '../shared/limits.ts';
import { durationsOf } from './durations.ts';
import { measureStruct, requireCount } from './thrift.ts';

/** The footer's length, and then the magic bytes. */
const TRAILER_BYTES = 8;

/** Where the values of one leaf of the schema are, for one row group. */
export interface ColumnChunk {
  /** From the schema's root down to the leaf. */
  readonly schemaPath: SchemaTree[];
  readonly codec: ColumnMetaData['codec'];
  readonly start: number;
  readonly end: number;
  /** Nulls and empty lists count as values. */
  readonly values: number;
  /** Zero if the writer does not say. */
  readonly nulls: number;
  /** The size of its pages once decompressed, as the writer states it, which may be wrong. */
  readonly statedBytes: number;
}

export interface RowGroup {
  readonly rows: number;
  /** An encrypted column has no chunk. */
  readonly chunks: ReadonlyMap<SchemaTree, ColumnChunk>;
}

interface Footer {
  readonly columns: readonly SchemaTree[];
  readonly groups: readonly RowGroup[];
  /** The columns that are lengths of time, with their ticks in a second. */
  readonly durations: ReadonlyMap<SchemaTree, number>;
}

/** The path to each leaf under the last node of `path`, in the order of a row group's chunks. */
export function leafPaths(path: SchemaTree[]): SchemaTree[][] {
  const { children, element } = path[path.length - 1];
  return children.length === 0 && element.type ? [path] : children.flatMap((child) => leafPaths([...path, child]));
}

export const isRepeated = ({ element }: SchemaTree): boolean => element.repetition_type === 'REPEATED';

/** The schema is a tree written depth first, which hyparquet rebuilds by recursion. */
function checkSchema(schema: readonly SchemaElement[], file: DataFile): void {
  const awaited = [1];
  for (const { name, num_children = 0 } of schema) {
    if (awaited.length === 0 || typeof name !== 'string') throw new Error('its schema is not a tree of named columns');
    awaited[awaited.length - 1]--;
    awaited.push(requireCount(num_children, 'a count in the schema'));
    while (awaited.at(-1) === 0 && num_children === 0) awaited.pop();
    enforceLimit(PARQUET_LIMITS.depth, awaited.length, file.name);
  }
  if (awaited.length > 0) throw new Error('its schema is cut short');
}

function chunkOf(stored: ColumnMetaData, schemaPath: SchemaTree[], rows: number, file: DataFile): ColumnChunk {
  const { path, element } = schemaPath[schemaPath.length - 1];
  const column = `column ${quote(path.join('.'))}`;
  if (stored.path_in_schema.join('.') !== path.join('.') || stored.type !== element.type)
    throw new Error(`a row group does not match the schema at ${column}`);
  const values = requireCount(stored.num_values, `the count of values in ${column}`);
  if (schemaPath.slice(1).some(isRepeated) ? values < rows : values !== rows)
    throw new Error(`${column} has ${values} values for ${rows} rows`);
  const start = requireCount(stored.dictionary_page_offset || stored.data_page_offset, `the offset of ${column}`);
  const end = start + requireCount(stored.total_compressed_size, `the size of ${column}`, file.size - start);
  const statedBytes = requireCount(stored.total_uncompressed_size, `the size of ${column}`);
  const nulls = Number(stored.statistics?.null_count) || 0;
  return { schemaPath, codec: stored.codec, start, end, values, nulls, statedBytes };
}

async function readFooterBytes(file: DataFile): Promise<Buffer> {
  const trailer = await readRange(file, file.size - TRAILER_BYTES, file.size);
  if (trailer.toString('latin1', 4) !== 'PAR1') throw new Error('it does not end with PAR1, so it may be cut short');
  const length = requireCount(trailer.readUInt32LE(), "the footer's length", file.size - TRAILER_BYTES);
  enforceLimit(PARQUET_LIMITS.footerBytes, length, file.name);
  const bytes = await readRange(file, file.size - TRAILER_BYTES - length, file.size);
  if (measureStruct(bytes.subarray(0, length)) === undefined) throw new Error('its footer is cut short');
  return bytes;
}

/** Reads the footer, and checks that its parts agree with each other and with the file's size. */
export async function readFooter(file: DataFile): Promise<Footer> {
  const metadata = parquetMetadata(await readFooterBytes(file));
  checkSchema(metadata.schema, file);
  const root = parquetSchema(metadata);
  const paths = leafPaths([root]);
  const groups = metadata.row_groups.flatMap(({ num_rows, columns }): RowGroup[] => {
    const rows = requireCount(num_rows, "a row group's count of rows");
    enforceLimit(FILE_LIMITS.parquetGroupRows, rows, file.name);
    if (rows === 0) return [];
    if (columns.length !== paths.length)
      throw new Error(`a row group has ${columns.length} columns, and the schema ${paths.length}`);
    const chunks = new Map<SchemaTree, ColumnChunk>();
    for (const [index, path] of paths.entries()) {
      const { meta_data, file_path } = columns[index];
      if (file_path) throw new Error(`it is a summary of other files, such as ${quote(file_path)}`);
      if (meta_data) chunks.set(path[path.length - 1], chunkOf(meta_data, path, rows, file));
    }
    return [{ rows, chunks }];
  });
  return { columns: root.children, groups, durations: durationsOf(root.children, metadata.key_value_metadata ?? []) };
}
