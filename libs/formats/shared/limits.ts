import type { Limit } from '../../core/index.ts';

const MIB = 1024 * 1024;

export const FILE_LIMITS = {
  files: { max: 200_000, of: 'files under one folder or glob' },
  columns: { max: 20_000, of: 'columns in a file' },
  recordBytes: { max: 16 * MIB, of: 'bytes in one record of a CSV or JSON file (a longer one fails alone)' },
  skippedBytes: { max: 256 * MIB, of: 'bytes to pass over in one record that is too long (the file then fails)' },
  avroBlockBytes: { max: 128 * MIB, of: 'bytes in one block of an Avro file, once decompressed' },
  parquetGroupRows: { max: 20_000_000, of: 'rows in one row group of a Parquet file' },
  parquetPageBytes: { max: 512 * MIB, of: 'bytes in one page of a Parquet file, once decompressed' },
  memoryPercent: { max: 70, of: "percent of the machine's or container's memory for the columns that training reads" },
} satisfies Record<string, Limit>;

export const PARQUET_LIMITS = {
  footerBytes: { max: 128 * MIB, of: 'bytes in the footer of a Parquet file' },
  depth: { max: 128, of: "levels of nesting in a Parquet file's schema" },
  heldBytes: {
    max: 512 * MIB,
    of: "bytes, beyond a Parquet row group's stored size, in its pages that are open at once",
  },
  batchBytes: { max: 256 * MIB, of: 'bytes in one batch of rows of a Parquet file, once decoded' },
  modelBytes: { max: 1024 * MIB, of: 'bytes in the Parquet data of one stage of a Spark model, once decoded' },
} satisfies Record<string, Limit>;

export const PROTOBUF_LIMITS = {
  values: { max: 1_000_000, of: 'nested values that are read from a Protobuf record' },
  valuesPerByte: { max: 16, of: 'nested values for each byte of a Protobuf record, after the first 1,000' },
  schemaLength: { max: 2 ** 22, of: 'characters in a .proto file or its descriptor' },
  imports: { max: 1000, of: 'files that a .proto file imports, directly or not' },
} satisfies Record<string, Limit>;

export const RECORD_LIMITS = {
  depth: { max: 64, of: 'levels of nesting in a JSON, Avro or Protobuf record' },
  fields: { max: 4096, of: 'distinct fields in a batch of records whose every field is read' },
  avroValues: { max: 1_000_000, of: 'nested values in an Avro record' },
  avroValuesPerByte: { max: 16, of: 'nested values for each byte of an Avro record, after the first 1,000' },
  avroBlockValues: { max: 2 ** 27, of: 'values in one block of an Avro file' },
  avroSchemaLength: { max: 2 ** 24, of: 'characters in an Avro schema' },
  writerSchemas: { max: 1000, of: 'schemas of the Schema Registry held in memory (older ones are fetched again)' },
  schemaReferences: { max: 1000, of: 'schemas that one schema of the Schema Registry refers to' },
  cells: { max: 2 ** 24, of: 'distinct fields times records in one batch, when every field is read' },
} satisfies Record<string, Limit>;
