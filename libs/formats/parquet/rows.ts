import { findFiles } from '../shared/files/list.ts';

/** Every row of a Parquet file or folder, as plain objects with nested values. A 64-bit integer is a bigint. */
export async function readParquetRows(path: string): Promise<Record<string, unknown>[]> {
  const { parquetObjects } = await import('./file-reader.ts');
  return parquetObjects(await findFiles(path));
}
