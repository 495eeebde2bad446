import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { freePort, HOST, type RedisOptions, redisCli, run, startRedis } from '../stack/index.ts';
import { scratch } from '../support/index.ts';

/** It has characters that mean something in a URL. */
export const SECRET = 'hunter2@:/x';
export const LOGIN = `:${encodeURIComponent(SECRET)}@`;
export const SLOW = { timeout: 180_000, interval: 100 };

const PASSWORDS = [`requirepass "${SECRET}"`, `masterauth "${SECRET}"`];
const AUTH = ['--no-auth-warning', '-a', SECRET];

export async function server(options: RedisOptions = {}) {
  const redis = await startRedis(options);
  onTestFinished(() => redis.stop());
  return redis;
}

/** One self-signed certificate serves as the authority, the server's and the client's. */
export async function certificate() {
  const folder = scratch();
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=redis';
  await run('openssl', [...request.split(' '), '-addext', `subjectAltName=IP:${HOST}`, '-out', cert, '-keyout', key]);
  return {
    env: { SCORELINE_REDIS_CA_FILE: cert, SCORELINE_REDIS_CERT_FILE: cert, SCORELINE_REDIS_KEY_FILE: key },
    flags: ['--tls', '--cacert', cert, '--cert', cert, '--key', key],
    config: (port: number) => [
      ...['port 0', `tls-port ${port}`, 'tls-cluster yes', 'tls-replication yes'],
      ...[`tls-cert-file "${cert}"`, `tls-key-file "${key}"`, `tls-ca-cert-file "${cert}"`],
    ],
  };
}

type Certificate = Awaited<ReturnType<typeof certificate>>;

/** A server with a password and, given a certificate, mutual TLS. `cli` is redis-cli, logged in. */
export async function guarded(tls?: Certificate, config: string[] = [], sentinel = false) {
  const port = await freePort();
  const lines = [...(sentinel ? [] : PASSWORDS), ...(tls?.config(port) ?? []), ...config];
  const redis = await server({ port, sentinel, config: lines });
  return { ...redis, cli: (...args: string[]) => redisCli(port, ...AUTH, ...(tls?.flags ?? []), ...args) };
}

/** A master, its replica and a sentinel. */
export async function sentinelGroup(tls?: Certificate) {
  const master = await guarded(tls, ['repl-diskless-sync-delay 0']);
  const replica = await guarded(tls, [`replicaof ${HOST} ${master.port}`]);
  await expect.poll(() => replica.cli('INFO', 'replication'), SLOW).toContain('master_link_status:up');
  const watching = [
    `requirepass "${SECRET}"`,
    `sentinel monitor main ${HOST} ${master.port} 1`,
    `sentinel auth-pass main "${SECRET}"`,
    'sentinel down-after-milliseconds main 3000',
    'sentinel failover-timeout main 10000',
  ];
  const sentinel = await guarded(tls, watching, true);
  await expect.poll(() => sentinel.cli('SENTINEL', 'REPLICAS', 'main'), SLOW).toMatch(/master-link-status\s+ok/);
  return {
    master,
    replica,
    location: `redis${tls ? 's' : ''}+sentinel://${LOGIN}${HOST}:${sentinel.port}/main`,
    env: { ...tls?.env, SCORELINE_REDIS_SENTINEL_PASSWORD: SECRET },
  };
}

/** Three masters. The URL names the first, which has one slot and so does not hold the registry. */
export async function cluster(tls?: Certificate) {
  const nodes = [];
  for (const slots of ['0 0', '1 8191', '8192 16383']) {
    const bus = await freePort();
    const node = await guarded(tls, ['cluster-enabled yes', `cluster-port ${bus}`]);
    await node.cli('CLUSTER', 'ADDSLOTSRANGE', ...slots.split(' '));
    for (const other of nodes) await other.cli('CLUSTER', 'MEET', HOST, String(node.port), String(bus));
    nodes.push(node);
  }
  for (const node of nodes) await expect.poll(() => node.cli('CLUSTER', 'INFO'), SLOW).toContain('cluster_state:ok');
  return {
    location: `redis${tls ? 's' : ''}+cluster://${LOGIN}${HOST}:${nodes[0].port}`,
    env: tls?.env,
    cli: (...args: string[]) => nodes[0].cli('-c', ...args),
  };
}
