import type { Limit } from '../core/index.ts';

export const FRAME_LIMITS = {
  rowText: {
    max: 100_000,
    of: 'characters that SQL may add to one row in all, beyond 16 times the text that the row came with',
  },
  resultBytes: {
    max: 2 ** 27,
    of: 'bytes of text or vectors in the results of one batch, beyond 4 times its own size',
  },
  tableBytes: { max: 2 ** 30, of: "bytes of memory for a table's rows, and at most a third of the heap" },
} satisfies Record<string, Limit>;
