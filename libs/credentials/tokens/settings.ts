import { ScorelineError } from '../../core/index.ts';
import { readTls } from '../tls.ts';
import { TokenCache } from './cache.ts';
import { OAuthClient } from './client-credentials.ts';
import { tokenFile } from './file.ts';
import { isToken, type TokenSource } from './source.ts';

const REQUIRED = ['TOKEN_URL', 'CLIENT_ID', 'CLIENT_SECRET'];
const OAUTH_VARIABLES = [...REQUIRED, 'SCOPE', 'AUDIENCE', 'CA', 'CERT', 'KEY', 'PASSPHRASE'];

/** By their settings, so that a process's streams, tables and registry share a token where the settings are equal. */
const caches = new Map<string, TokenCache>();

/** Reads `<prefix>_TOKEN`, `<prefix>_TOKEN_FILE` or `<prefix>_OAUTH_*`. Undefined if none is set. */
export function readTokenSource(prefix: string, env: NodeJS.ProcessEnv): TokenSource | undefined {
  const [fixed, file] = [`${prefix}_TOKEN`, `${prefix}_TOKEN_FILE`];
  const oauth = OAUTH_VARIABLES.map((name) => `${prefix}_OAUTH_${name}`).find((variable) => env[variable]);
  const given = [fixed, file, oauth].filter((variable) => variable && env[variable]);
  if (given.length > 1) throw badUsage(`${given.join(' and ')} are different ways to get a token. Set only one.`);
  if (env[fixed]) return fixedToken(fixed, env[fixed].trim());
  if (env[file]) return tokenFile(file, env[file]);
  return oauth ? clientCredentials(`${prefix}_OAUTH`, env) : undefined;
}

function fixedToken(variable: string, token: string): TokenSource {
  if (!isToken(token)) throw badUsage(`${variable} must be the token alone, with no spaces.`);
  return { get: async () => token, discard() {} };
}

function clientCredentials(prefix: string, env: NodeJS.ProcessEnv): TokenSource {
  // A Secret that was made from a file often ends in a newline.
  const read = (name: string): string => env[`${prefix}_${name}`]?.trim() ?? '';
  const missing = REQUIRED.filter((name) => !read(name)).map((name) => `${prefix}_${name}`);
  if (missing.length > 0) throw badUsage(`OAuth also needs ${missing.join(' and ')}.`);
  const url = URL.parse(read('TOKEN_URL'));
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password)
    throw badUsage(`${prefix}_TOKEN_URL must be an http(s) URL, with no user or password in it.`);

  const key = JSON.stringify(OAUTH_VARIABLES.map(read));
  const shared = caches.get(key);
  if (shared) return shared;
  const client = new OAuthClient({
    prefix,
    url,
    clientId: read('CLIENT_ID'),
    clientSecret: read('CLIENT_SECRET'),
    scope: read('SCOPE'),
    audience: read('AUDIENCE'),
    tls: readTls(prefix, env)?.identified,
  });
  const cache = new TokenCache(() => client.requestToken());
  caches.set(key, cache);
  return cache;
}

function badUsage(message: string): ScorelineError {
  return new ScorelineError('BAD_USAGE', message);
}
