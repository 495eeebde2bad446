import type { Logger } from '../core/index.ts';
import type { Registry } from '../registry/index.ts';
import { EmbeddedQueue } from './embedded-queue.ts';
import type { JobQueue } from './queue.ts';
import type { JobStore } from './store.ts';

export async function openQueue(registry: Registry, store: JobStore, logger: Logger): Promise<JobQueue> {
  if (!registry.redis) return new EmbeddedQueue(registry, store, logger);
  // Loaded here, so that a registry in a folder does not pay for BullMQ.
  const { RedisQueue } = await import('./redis-queue.ts');
  return new RedisQueue(registry, registry.redis, store, logger);
}
