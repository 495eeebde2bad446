import { isIP } from 'node:net';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { RedisAddress } from './address.ts';

export type RedisClient = Redis | Cluster;

/** The registry's Redis, for a job queue that lives beside it. */
export interface RedisAccess {
  /** For the queue's keys. It is a hash tag, so they work on Redis Cluster too. */
  readonly prefix: string;
  /**
   * A new connection, which the caller must give an `error` listener and close. A `patient` one holds commands for as
   * long as Redis is away, as a BullMQ worker requires. Any other fails them promptly.
   */
  connect(options?: { patient?: boolean }): RedisClient;
}

/** Short, because a scorer must see a promotion within a second of Redis coming back. */
const reconnectDelay = (attempt: number): number => Math.min(50 * attempt, 250);

export function createClient(address: RedisAddress, patient: boolean): RedisClient {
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
    ...(patient
      ? { maxRetriesPerRequest: null }
      : // A script that is sent again after a lost reply would take its own write for a rival's.
        { maxRetriesPerRequest: 0, autoResendUnfulfilledCommands: false, socketTimeout: timeoutMs }),
  } satisfies RedisOptions;

  if (address.topology === 'cluster') {
    return new Cluster([...nodes], {
      redisOptions: options,
      clusterRetryStrategy: reconnectDelay,
      slotsRefreshTimeout: timeoutMs,
      ...(!patient && { retryDelayOnFailover: 0, retryDelayOnClusterDown: 0 }),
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
  if (address.topology === 'single') return new Redis({ ...common, ...nodes[0] });
  return new Redis({
    ...common,
    sentinels: [...nodes],
    name: address.master,
    sentinelPassword: address.sentinelPassword,
    sentinelRetryStrategy: reconnectDelay,
    sentinelCommandTimeout: timeoutMs,
    failoverDetector: true,
    enableTLSForSentinelMode: tls !== undefined,
    sentinelTLS: tls,
  });
}
