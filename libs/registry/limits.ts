import type { Limit } from '../core/index.ts';

export const REGISTRY_LIMITS = {
  name: { max: 128, of: 'characters in the name of a model or alias' },
  artifact: { max: 256 * 2 ** 20, of: 'bytes in a model version' },
  summary: { max: 16 * 2 ** 20, of: "bytes in a version's summary" },
  versions: { max: 10_000, of: 'versions kept of one model' },
  aliases: { max: 100, of: 'aliases of one model' },
  rollback: { max: 100, of: 'steps that an alias can be rolled back' },
  document: { max: 256 * 2 ** 20, of: "bytes in a stream's stored state" },
} as const satisfies Record<string, Limit>;
