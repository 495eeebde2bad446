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
