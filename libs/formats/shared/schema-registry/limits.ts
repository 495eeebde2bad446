import type { Limit } from '../../../core/index.ts';

export const SCHEMA_REGISTRY_LIMITS = {
  replyBytes: { max: 64 * 2 ** 20, of: 'bytes in a reply of the Schema Registry' },
  redirects: { max: 5, of: 'redirects that a request to the Schema Registry follows' },
} satisfies Record<string, Limit>;
