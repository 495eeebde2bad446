import { type Logger, ScorelineError, silentLogger } from '../core/index.ts';
import { loadRedisDriver, parseRedisAddress } from '../redis/index.ts';
import { FolderStore } from './folder/store.ts';
import { AS_REGISTRY } from './redis/access.ts';
import { Registry } from './registry.ts';
import type { Store, Warn } from './store.ts';

export interface RegistryOptions {
  /** Told when Redis is lost and found again, and warned if it is set up to lose models. */
  readonly logger?: Logger;
  /** Told of a write that no replica confirmed, or a version that repeats the last. Default: the logger, or a process warning. */
  readonly warn?: Warn;
  /** Where the SCORELINE_REDIS_… settings are read. Default: the process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

/**
 * Opens the registry in a folder, or at a Redis URL. Nothing is created and no server need be up yet: each call made
 * while Redis is away fails promptly with REGISTRY_UNAVAILABLE, and calls work again once it is back.
 */
export async function openRegistry(location: string, options: RegistryOptions = {}): Promise<Registry> {
  const store = await openStore(location, options);
  return new Registry(store, warnOf(options), store.redis);
}

export function warnOf({ warn, logger }: RegistryOptions): Warn {
  return warn ?? ((message) => (logger ? logger.warn({}, message) : process.emitWarning(message, 'ScorelineWarning')));
}

export async function openStore(
  location: string,
  { logger = silentLogger, env = process.env }: RegistryOptions = {},
): Promise<Store & Partial<Pick<Registry, 'redis'>>> {
  if (/^\s*["']?([a-z][a-z+]+:\/|redis[a-z+]*:(?!\d+$))/i.test(location)) {
    const address = parseRedisAddress(location.trim(), env, AS_REGISTRY);
    // Loaded here, so that the embedded mode does not pay for ioredis.
    const { RedisStore } = await import('./redis/store.ts');
    return new RedisStore(address, logger, await loadRedisDriver());
  }
  if (location.trim() === '' || /^([^/\\]*@)?[\w.-]+:\d+(\/\d+)?$/.test(location)) {
    const message = 'The registry must be a folder, or a URL such as redis://127.0.0.1:6379.';
    throw new ScorelineError('BAD_USAGE', message);
  }
  return new FolderStore(location);
}
