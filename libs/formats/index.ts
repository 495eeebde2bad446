/**
 * Files and records to frames and back.
 *
 * Each format has a folder, in which `file-reader.ts` reads files, and `decode.ts` and `encode.ts` read and write
 * messages. A format imports only `shared/`, never another format: `excel/` gives a sheet's cells, and `data-set/` hands
 * them to the CSV reader. A new file format is listed in
 * `data-set/open-reader.ts`, and a new record format in `create-codec.ts`. Each also adds its name to the `format` option,
 * in `shared/files/options.ts` or `shared/records/options.ts`.
 *
 * `shared/values` holds what a scanner finds, whatever the format. The rules that read it are in libs/frame/reading.
 */
export { parseAvroSchema } from './avro/schema.ts';
export * from './create-codec.ts';
export { csvHeader, csvLines } from './csv/encode.ts';
export type { FileBatch } from './data-set/batch.ts';
export { type DataContext, type DataSet, openData } from './data-set/data-set.ts';
export { memoryBudget, requireMemory } from './data-set/memory.ts';
export * from './data-set/read-all.ts';
export { readTable, readTableAs, tableFileSchema } from './data-set/read-table.ts';
export * from './json/bare-words.ts';
export * from './json/decode.ts';
export * from './json/encode.ts';
export * from './parquet/rows.ts';
export { decompressSnappy } from './shared/compression/snappy.ts';
export { digestOf } from './shared/files/bytes.ts';
export * from './shared/files/list.ts';
export { type DataOptions, dataKeys, dataSchema } from './shared/files/options.ts';
export { FILE_LIMITS } from './shared/limits.ts';
export * from './shared/records/contract.ts';
export * from './shared/records/options.ts';
