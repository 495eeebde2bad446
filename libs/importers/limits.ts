import type { Limit } from '../core/index.ts';

export const IMPORT_LIMITS = {
  fileBytes: { max: 2 ** 28, of: 'bytes in a model file to import' },
  unpackedBytes: { max: 2 ** 30, of: 'bytes in a zipped or compressed model, once unpacked' },
  expansion: { max: 1000, of: 'times its own size that a compressed pickle unpacks to, beyond 64 MiB' },
  entries: { max: 50_000, of: 'files in a zipped model' },
  manifestBytes: { max: 2 ** 22, of: "bytes in an MLflow model's MLmodel" },
  nesting: { max: 32, of: 'levels of nested pipelines, or of nesting in UBJSON' },
  features: { max: 1_000_000, of: 'features of an imported model' },
  factors: { max: 10_000_000, of: 'factors in all the terms of a polynomial' },
  pickleMemory: { max: 2 ** 30, of: 'bytes of memory for the values in a pickle or a skops file' },
  pickleNesting: { max: 500, of: 'levels of nesting in a pickle or a skops file' },
  pickleRepeats: { max: 2 ** 25, of: 'values that a pickle or a skops file repeats through shared references' },
} satisfies Record<string, Limit>;
