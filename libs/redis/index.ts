/** Reaching a Redis: its URL, a connection that comes back by itself, and errors with no password in them. */
export {
  isRegistryKey,
  keyOf,
  parseRedisAddress,
  REDIS_SETTINGS,
  type RedisAddress,
  type RedisPurpose,
} from './address.ts';
export type { RedisClient } from './client.ts';
export type { Connection } from './connection.ts';
export { explain, isReply, reasonOf } from './errors.ts';

export type RedisDriver = typeof import('./client.ts') & typeof import('./connection.ts');

/** The parts that need ioredis. They are loaded on demand, so that a process with no Redis does not pay for it. */
export async function loadRedisDriver(): Promise<RedisDriver> {
  return { ...(await import('./client.ts')), ...(await import('./connection.ts')) };
}
