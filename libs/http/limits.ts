import type { Limit } from '../core/index.ts';

export const HTTP_LIMITS = {
  body: { max: 2 ** 20, of: 'bytes in a request body, other than a prediction or an upload' },
  requestSeconds: { max: 900, of: 'seconds to send a request' },
} satisfies Record<string, Limit>;
