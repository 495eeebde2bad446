import type { Limit } from '../../../core/index.ts';

const MIB = 1024 * 1024;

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
