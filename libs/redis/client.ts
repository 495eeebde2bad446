import { isIP } from 'node:net';
import { Cluster, type Command, Redis, type RedisOptions } from 'ioredis';
import type { RedisAddress } from './address.ts';

export type RedisClient = Redis | Cluster;

/** Refusals that ioredis rightly ignores, but would print to the console, in the midst of a JSON log. */
const HARMLESS: Readonly<Record<string, RegExp | undefined>> = {
  info: /^NOPERM/,
  auth: /no password is set|without any password configured/,
};

class QuietRedis extends Redis {
  override sendCommand(...[command, stream]: Parameters<Redis['sendCommand']>): unknown {
    const { reject, name }: Command = command;
    const harmless = HARMLESS[name];
    if (harmless) command.reject = (error) => (harmless.test(error.message) ? command.resolve('') : reject(error));
    return super.sendCommand(command, stream);
  }

  /** BullMQ makes its blocking connection with this. */
  override duplicate = ((override?: RedisOptions) =>
    new QuietRedis({ ...this.options, ...override, replyMapping: 'legacy' })) as Redis['duplicate'];
}

/** Short, because a scorer must see a promotion within a second of Redis coming back. */
const reconnectDelay = (attempt: number): number => Math.min(50 * attempt, 250);

export function createClient(address: RedisAddress, retryForever: boolean): RedisClient {
  const { nodes, username, password, db, timeoutMs } = address;
  // Node sends no server name by itself, and hosted Redis is often routed by it.
  const servername = address.topology === 'single' && !isIP(nodes[0].host) ? nodes[0].host : undefined;
  const tls = address.tls && { ...address.tls, servername };
  const options = {
    username,
    password,
    tls,
    protocol: 2,
    connectTimeout: timeoutMs,
    disconnectTimeout: 100,
    keepAlive: 10_000,
    ...(retryForever
      ? { maxRetriesPerRequest: null }
      : // A script that is sent again after a lost reply would mistake its own write for another process's.
        { maxRetriesPerRequest: 0, autoResendUnfulfilledCommands: false, socketTimeout: timeoutMs }),
  } satisfies RedisOptions;

  if (address.topology === 'cluster') {
    return new Cluster([...nodes], {
      // A node's check needs INFO. The cluster has a check of its own.
      redisOptions: { ...options, enableReadyCheck: false },
      clusterRetryStrategy: reconnectDelay,
      slotsRefreshTimeout: timeoutMs,
      ...(!retryForever && { retryDelayOnFailover: 0, retryDelayOnClusterDown: 0 }),
      // Certificates are issued to names, so a name must not be replaced by its address.
      ...(tls && { dnsLookup: (host, found) => found(null, host) }),
    });
  }
  const common = {
    ...options,
    db,
    retryStrategy: reconnectDelay,
    // After a failover the old master comes back as a replica, and the connection must look for the new one.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  if (address.topology === 'single') return new QuietRedis({ ...common, ...nodes[0] });
  return new QuietRedis({
    ...common,
    sentinels: [...nodes],
    name: address.master,
    sentinelUsername: address.sentinelUsername,
    sentinelPassword: address.sentinelPassword,
    sentinelRetryStrategy: reconnectDelay,
    sentinelCommandTimeout: timeoutMs,
    failoverDetector: true,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelTLS: tls,
  });
}
