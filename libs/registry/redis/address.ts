import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, ScorelineError } from '../../core/index.ts';

export interface RedisAddress {
  readonly topology: 'single' | 'sentinel' | 'cluster';
  /** The server, the sentinels, or some of the cluster's nodes. */
  readonly nodes: readonly { readonly host: string; readonly port: number }[];
  /** The name under which the sentinels know the master. */
  readonly master?: string;
  readonly db: number;
  readonly username?: string;
  readonly password?: string;
  readonly sentinelUsername?: string;
  readonly sentinelPassword?: string;
  readonly tls?: ConnectionOptions;
  /** Keeps registries apart on one server. */
  readonly prefix: string;
  /** How long Redis may stay silent before it counts as away. */
  readonly timeoutMs: number;
  /** How many replicas must confirm a durable write. By default one, if there is any. */
  readonly replicas?: number;
  /** The URL without its credentials. Only this form may be shown. */
  readonly display: string;
}

// The WHATWG parser takes only one host, and its errors quote their input, password and all.
const URL_FORM = /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^/?@]*)(?:\/([^?@]*))?(?:\?([^@]*))?$/is;
const NODE_FORM = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;
const DEFAULT_PORTS = { single: 6379, sentinel: 26379, cluster: 6379 };
const DEFAULT_PREFIX = 'scoreline';
const DEFAULT_TIMEOUT_MS = 3000;

/** No message quotes any part of the URL: when it is malformed, any part could be the password. */
function refuse(problem: string): never {
  throw new ScorelineError('BAD_USAGE', `The registry's URL ${problem}`);
}

/**
 *     redis://[user:password@]host[:port][/db][?prefix=…&timeout=…&replicas=…]
 *     redis+sentinel://[user:password@]host[:port],…/master[/db]
 *     redis+cluster://[user:password@]host[:port],…
 *
 * `rediss` in place of `redis` means TLS.
 */
export function parseRedisAddress(url: string, env: NodeJS.ProcessEnv): RedisAddress {
  const match = URL_FORM.exec(url);
  if (!match) refuse('must start with redis://, rediss://, redis+sentinel:// or redis+cluster://.');
  const [, secure, kind, credentials = '', hosts, path = '', query = ''] = match;
  const topology = (kind?.toLowerCase() ?? 'single') as RedisAddress['topology'];

  const nodes = hosts.split(',').map((text) => {
    const [, bracketed, name, digits] = NODE_FORM.exec(text) ?? [];
    const port = Number(digits ?? DEFAULT_PORTS[topology]);
    if (!(bracketed ?? name) || port < 1 || port > 65_535) refuse('needs a host, or host:port.');
    return { host: bracketed ?? name, port };
  });
  if (topology === 'single' && nodes.length > 1)
    refuse('has several hosts, so it must start with redis+sentinel:// or redis+cluster://.');

  const segments = path.split('/').filter((segment) => segment !== '');
  const master = topology === 'sentinel' ? segments.shift() : undefined;
  if (topology === 'sentinel' && !master) refuse("needs the master's name, as in redis+sentinel://host/mymaster.");
  if (!/^\d{0,5}$/.test(segments.join('/'))) refuse('may end in a database number, such as /0, but no other path.');
  const db = Number(segments[0] ?? 0);
  if (topology === 'cluster' && db !== 0) refuse('names a database, but Redis Cluster has only database 0.');

  const { prefix = DEFAULT_PREFIX, timeout, replicas, ...unknown } = Object.fromEntries(new URLSearchParams(query));
  if (Object.keys(unknown).length > 0) refuse('takes only the parameters "prefix", "timeout" and "replicas".');
  if (!/^[\w.:-]{1,100}$/.test(prefix)) refuse('has a prefix that is not 1 to 100 letters, digits or "._:-".');
  if (timeout !== undefined && !/^[1-9]\d{1,6}$/.test(timeout)) refuse('needs its timeout in milliseconds, from 10.');
  if (replicas !== undefined && !/^\d{1,2}$/.test(replicas)) refuse('needs its replicas as a number from 0 to 99.');
  if (env.SCORELINE_REDIS_SENTINEL_USERNAME && !env.SCORELINE_REDIS_SENTINEL_PASSWORD)
    throw new ScorelineError('BAD_USAGE', 'SCORELINE_REDIS_SENTINEL_USERNAME needs SCORELINE_REDIS_SENTINEL_PASSWORD.');

  const [username, ...password] = credentials.split(':');
  if (username && password.length === 0 && !env.SCORELINE_REDIS_PASSWORD)
    refuse('has a user but no password. For a password alone, write redis://:PASSWORD@host.');
  return {
    topology,
    nodes,
    master,
    db,
    username: unescaped(username) || env.SCORELINE_REDIS_USERNAME || undefined,
    password: unescaped(password.join(':')) || env.SCORELINE_REDIS_PASSWORD || undefined,
    sentinelUsername: env.SCORELINE_REDIS_SENTINEL_USERNAME || undefined,
    sentinelPassword: env.SCORELINE_REDIS_SENTINEL_PASSWORD || undefined,
    tls: tlsOptions(secure !== '', env),
    prefix,
    timeoutMs: Number(timeout ?? DEFAULT_TIMEOUT_MS),
    replicas: replicas === undefined ? undefined : Number(replicas),
    display: url.replace(/\/\/.*@/s, '//'),
  };
}

/** The braces put every key in one slot of a cluster, which a script over several keys requires. */
export function keyOf({ prefix }: RedisAddress, ...parts: string[]): string {
  return [`{${prefix}}`, ...parts].join(':');
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return refuse('has a stray "%" in its user or password. Write it as %25.');
  }
}

function tlsOptions(secure: boolean, env: NodeJS.ProcessEnv): ConnectionOptions | undefined {
  const read = (setting: string): Buffer | undefined => {
    const path = env[setting];
    if (!path) return undefined;
    if (!secure) refuse(`must start with rediss, since ${setting} is set.`);
    try {
      return readFileSync(path);
    } catch (cause) {
      throw new ScorelineError('BAD_USAGE', `${setting} names no readable file: ${messageOf(cause)}`, { cause });
    }
  };
  const [ca, cert, key] = ['CA', 'CERT', 'KEY'].map((part) => read(`SCORELINE_REDIS_${part}_FILE`));
  if (!cert !== !key)
    throw new ScorelineError(
      'BAD_USAGE',
      'Set both SCORELINE_REDIS_CERT_FILE and SCORELINE_REDIS_KEY_FILE, or neither.',
    );
  return secure ? { ca, cert, key } : undefined;
}
