import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { freePort, HOST, type RedisOptions, run, startRedis } from '../../../../deploy/local/index.ts';
import { clientOf } from '../../../support/api.ts';
import { scratch, startScoreline } from '../../../support/index.ts';
import { redisCli } from '../../../support/redis-cli.ts';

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
  const lines = [
    ...(sentinel ? [] : [...PASSWORDS, 'repl-diskless-sync-delay 0']),
    ...(tls?.config(port) ?? []),
    ...config,
  ];
  const redis = await server({ port, sentinel, config: lines });
  return { ...redis, cli: (...args: string[]) => redisCli(port, ...AUTH, ...(tls?.flags ?? []), ...args) };
}

type Server = Awaited<ReturnType<typeof guarded>>;

/** The master lists a replica as online a moment before it sends it writes, so this waits for one to arrive. */
export async function inSync(master: Server, replica: Server) {
  await expect.poll(() => replica.cli('INFO', 'replication'), SLOW).toContain('master_link_status:up');
  await master.cli('PUBLISH', 'sync', '');
  const offset = async (server: Server) => Number(/master_repl_offset:(\d+)/.exec(await server.cli('INFO'))[1]);
  await expect.poll(() => offset(replica), SLOW).toBeGreaterThanOrEqual(await offset(master));
}

export async function replicated(tls?: Certificate, config: string[] = []) {
  const master = await guarded(tls, config);
  const replica = await guarded(tls, [...config, `replicaof ${HOST} ${master.port}`]);
  await inSync(master, replica);
  return { master, replica };
}

/** The replica stays up, but can no longer log in to its master, which then does not list it. */
export async function cutOff(master: Server, replica: Server) {
  await replica.cli('CONFIG', 'SET', 'masterauth', 'wrong');
  await master.cli('CLIENT', 'KILL', 'TYPE', 'replica');
  await expect.poll(() => master.cli('INFO', 'replication'), SLOW).toContain('connected_slaves:0');
}

export const urlOf = ({ port }: { port: number }) => `redis://${LOGIN}${HOST}:${port}`;

/** A master, its replica and a sentinel. */
export async function sentinelGroup(tls?: Certificate, config: string[] = []) {
  const { master, replica } = await replicated(tls, config);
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
    sentinel,
    location: `redis${tls ? 's' : ''}+sentinel://${LOGIN}${HOST}:${sentinel.port}/main`,
    env: { ...tls?.env, SCORELINE_REDIS_SENTINEL_PASSWORD: SECRET },
  };
}

/** Three masters. The URL names the first, which has one slot and so does not hold the registry. */
export async function cluster(tls?: Certificate, config: string[] = []) {
  const nodes = [];
  for (const slots of ['0 0', '1 8191', '8192 16383']) {
    const bus = await freePort();
    const node = await guarded(tls, ['cluster-enabled yes', `cluster-port ${bus}`, ...config]);
    await node.cli('CLUSTER', 'ADDSLOTSRANGE', ...slots.split(' '));
    for (const other of nodes) await other.cli('CLUSTER', 'MEET', HOST, String(node.port), String(bus));
    nodes.push(node);
  }
  for (const node of nodes) await expect.poll(() => node.cli('CLUSTER', 'INFO'), SLOW).toContain('cluster_state:ok');
  return {
    location: `redis${tls ? 's' : ''}+cluster://${LOGIN}${HOST}:${nodes[0].port}`,
    env: tls?.env,
    nodes,
    cli: (...args: string[]) => nodes[0].cli('-c', ...args),
  };
}

/** Gives the cluster's master of the registry a replica. */
export async function addReplica(nodes: Server[]) {
  const slot = Number(await nodes[0].cli('CLUSTER', 'KEYSLOT', '{scoreline}'));
  const master = nodes[slot < 8192 ? 1 : 2];
  const bus = await freePort();
  const replica = await guarded(undefined, ['cluster-enabled yes', `cluster-port ${bus}`]);
  for (const node of nodes) await node.cli('CLUSTER', 'MEET', HOST, String(replica.port), String(bus));
  const id = await master.cli('CLUSTER', 'MYID');
  await expect.poll(() => replica.cli('CLUSTER', 'REPLICATE', id).catch(String), SLOW).toBe('OK');
  await inSync(master, replica);
  return { master, replica };
}

/** One of the three services, as a process. */
export async function serve(args: string[], env: object, cwd = scratch()) {
  const { output, ...process } = startScoreline(['serve', ...args, '--port', '0'], { env, cwd });
  await expect.poll(() => output.stderr, SLOW).toMatch(/Listening on/);
  return { output, ...process, ...clientOf(/Listening on ([^"]+)/.exec(output.stderr)[1]) };
}
