import type { Limit } from '../core/index.ts';

export const CREDENTIAL_LIMITS = {
  token: { max: 256 * 2 ** 10, of: "bytes in a token file, or in a token endpoint's reply" },
  tokenWait: { max: 10, of: 'seconds for which one attempt to get a token may last' },
} satisfies Record<string, Limit>;
