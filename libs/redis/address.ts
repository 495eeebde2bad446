import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { type ErrorCode, messageOf, ScorelineError } from '../core/index.ts';

/** The environment variables that complete a URL, each after its purpose's `settings` and an underscore. */
export const REDIS_SETTINGS = [
  'USERNAME',
  'PASSWORD',
  'SENTINEL_USERNAME',
  'SENTINEL_PASSWORD',
  'CA_FILE',
  'CERT_FILE',
  'KEY_FILE',
] as const;

type Setting = (typeof REDIS_SETTINGS)[number];

/** What a Redis is used for, which decides the settings that are read and the wording of errors. */
export interface RedisPurpose {
  /** Names the URL in a message: "The registry's URL". */
  readonly subject: string;
  /** What the names of its settings start with, before `_PASSWORD` or `_CA_FILE`. */
  readonly settings: string;
  /** The field of a log line that holds the address. */
  readonly logField: string;
  /** The code of an outage. */
  readonly unavailable: ErrorCode;
  /** The code when its memory or disk is full. SERVER_REFUSED by default. */
  readonly full?: ErrorCode;
  /** How to make room, worded to follow "or". */
  readonly howToFree: string;
}

export interface RedisAddress {
  readonly purpose: RedisPurpose;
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
function refuse({ subject }: RedisPurpose, problem: string): never {
  throw new ScorelineError('BAD_USAGE', `${subject} ${problem}`);
}

/**
 *     redis://[user:password@]host[:port][/db][?prefix=…&timeout=…&replicas=…]
 *     redis+sentinel://[user:password@]host[:port],…/master[/db]
 *     redis+cluster://[user:password@]host[:port],…
 *
 * `rediss` in place of `redis` means TLS.
 */
export function parseRedisAddress(url: string, env: NodeJS.ProcessEnv, purpose: RedisPurpose): RedisAddress {
  const { settings } = purpose;
  const setting = (name: Setting): string | undefined => env[`${settings}_${name}`] || undefined;
  const match = URL_FORM.exec(url);
  if (!match) refuse(purpose, 'must start with redis://, rediss://, redis+sentinel:// or redis+cluster://.');
  const [, secure, kind, credentials = '', hosts, path = '', query = ''] = match;
  const topology = (kind?.toLowerCase() ?? 'single') as RedisAddress['topology'];

  const nodes = hosts.split(',').map((text) => {
    const [, bracketed, name, digits] = NODE_FORM.exec(text) ?? [];
    const port = Number(digits ?? DEFAULT_PORTS[topology]);
    if (!(bracketed ?? name) || port < 1 || port > 65_535) refuse(purpose, 'needs a host, or host:port.');
    return { host: bracketed ?? name, port };
  });
  if (topology === 'single' && nodes.length > 1)
    refuse(purpose, 'has several hosts, so it must start with redis+sentinel:// or redis+cluster://.');

  const segments = path.split('/').filter((segment) => segment !== '');
  const master = topology === 'sentinel' ? segments.shift() : undefined;
  if (topology === 'sentinel' && !master)
    refuse(purpose, "needs the master's name, as in redis+sentinel://host/mymaster.");
  if (!/^\d{0,5}$/.test(segments.join('/')))
    refuse(purpose, 'may end in a database number, such as /0, but no other path.');
  const db = Number(segments[0] ?? 0);
  if (topology === 'cluster' && db !== 0) refuse(purpose, 'names a database, but Redis Cluster has only database 0.');

  const { prefix = DEFAULT_PREFIX, timeout, replicas, ...unknown } = Object.fromEntries(new URLSearchParams(query));
  if (Object.keys(unknown).length > 0) refuse(purpose, 'takes only the parameters "prefix", "timeout" and "replicas".');
  if (!/^[\w.:-]{1,100}$/.test(prefix)) refuse(purpose, 'has a prefix that is not 1 to 100 letters, digits or "._:-".');
  if (timeout !== undefined && !/^[1-9]\d{1,6}$/.test(timeout))
    refuse(purpose, 'needs its timeout in milliseconds, from 10.');
  if (replicas !== undefined && !/^\d{1,2}$/.test(replicas))
    refuse(purpose, 'needs its replicas as a number from 0 to 99.');
  if (setting('SENTINEL_USERNAME') && !setting('SENTINEL_PASSWORD'))
    throw new ScorelineError('BAD_USAGE', `${settings}_SENTINEL_USERNAME needs ${settings}_SENTINEL_PASSWORD.`);

  const [username, ...password] = credentials.split(':');
  if (username && password.length === 0 && !setting('PASSWORD'))
    refuse(purpose, 'has a user but no password. For a password alone, write redis://:PASSWORD@host.');
  return {
    purpose,
    topology,
    nodes,
    master,
    db,
    username: unescaped(username, purpose) || setting('USERNAME'),
    password: unescaped(password.join(':'), purpose) || setting('PASSWORD'),
    sentinelUsername: setting('SENTINEL_USERNAME'),
    sentinelPassword: setting('SENTINEL_PASSWORD'),
    tls: tlsOptions(secure !== '', env, purpose),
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

/** Whether a key has the form that `keyOf` gives, under any prefix. */
export function isRegistryKey(key: string): boolean {
  return /^\{[\w.:-]{1,100}\}:/.test(key);
}

function unescaped(text: string, purpose: RedisPurpose): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return refuse(purpose, 'has a stray "%" in its user or password. Write it as %25.');
  }
}

function tlsOptions(secure: boolean, env: NodeJS.ProcessEnv, purpose: RedisPurpose): ConnectionOptions | undefined {
  const { settings } = purpose;
  const read = (name: Setting): Buffer | undefined => {
    const setting = `${settings}_${name}`;
    const path = env[setting];
    if (!path) return undefined;
    if (!secure) refuse(purpose, `must start with rediss, since ${setting} is set.`);
    try {
      return readFileSync(path);
    } catch (cause) {
      throw new ScorelineError('BAD_USAGE', `${setting} names no readable file: ${messageOf(cause)}`, { cause });
    }
  };
  const [ca, cert, key] = [read('CA_FILE'), read('CERT_FILE'), read('KEY_FILE')];
  if (!cert !== !key)
    throw new ScorelineError('BAD_USAGE', `Set both ${settings}_CERT_FILE and ${settings}_KEY_FILE, or neither.`);
  return secure ? { ca, cert, key } : undefined;
}
