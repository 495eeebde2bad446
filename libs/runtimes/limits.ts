import type { Limit } from '../core/index.ts';

const MIB = 2 ** 20;

export const RUNTIME_LIMITS = {
  requestBytes: { max: 4 * MIB, of: 'bytes in a request to a model server (a larger batch is sent in parts)' },
  replyBytes: { max: 32 * MIB, of: "bytes in a model server's reply" },
} satisfies Record<string, Limit>;
