export type { DeleteOptions, DocumentKind, Documents, PutOptions, StoredDocument } from './documents.ts';
export type { Lease, LeaseOptions } from './leases.ts';
export { REGISTRY_LIMITS } from './limits.ts';
export { openRegistry, type RegistryOptions } from './open.ts';
export type { RedisAccess, RedisClient } from './redis/client.ts';
export { checkName, DEFAULT_ALIAS, formatModelRef, type ModelRef, parseModelRef } from './refs.ts';
export type { Registry } from './registry.ts';
export type * from './types.ts';
export type { Watch, WatchOptions } from './watch.ts';
