import { unescape as unescapeText } from 'node:querystring';
import { ScorelineError } from '../../../core/index.ts';
import { readTls, readTokenSource, type TlsContexts, type TokenSource } from '../../../credentials/index.ts';

const PREFIX = 'SCORELINE_SCHEMA_REGISTRY';
export const TLS_PREFIX = `${PREFIX}_TLS`;

/** Confluent Cloud wants these beside a bearer token. */
const CONFLUENT_HEADERS = {
  'target-sr-cluster': `${PREFIX}_LOGICAL_CLUSTER`,
  'confluent-identity-pool-id': `${PREFIX}_IDENTITY_POOL_ID`,
};

export interface RegistryLogin {
  /** Those that never change, Basic authentication among them. */
  readonly headers: Readonly<Record<string, string>>;
  readonly tokens: TokenSource | undefined;
  readonly tls: TlsContexts | undefined;
  /** What to check when the registry refuses the login. */
  readonly advice: string;
}

/** The login that the URL and the `SCORELINE_SCHEMA_REGISTRY_*` variables give. */
export function readRegistryLogin(url: URL, env: NodeJS.ProcessEnv): RegistryLogin {
  const tokens = readTokenSource(PREFIX, env);
  const tls = readTls(TLS_PREFIX, env);
  if (tls && url.protocol !== 'https:') throw badUsage(`${TLS_PREFIX}_* is set, so ${PREFIX} must start with https.`);
  if (tokens && url.username) throw badUsage(`${PREFIX} holds a user, and a token is set too. Give only one login.`);

  const headers: Record<string, string> = {};
  if (url.username)
    headers.authorization = `Basic ${Buffer.from(unescapeText(`${url.username}:${url.password}`)).toString('base64')}`;
  for (const [header, variable] of Object.entries(CONFLUENT_HEADERS)) {
    const value = env[variable]?.trim();
    if (!value) continue;
    if (/[^\x20-\x7e]/.test(value)) throw badUsage(`${variable} must be one line of ASCII.`);
    headers[header] = value;
  }

  const advice = tokens
    ? `Check the token's issuer, audience and scope and, on Confluent Cloud, ${PREFIX}_LOGICAL_CLUSTER and _IDENTITY_POOL_ID.`
    : url.username
      ? `Check the user and password in ${PREFIX}, which must be percent-encoded.`
      : `Put user:password@ in ${PREFIX}, or set ${PREFIX}_TOKEN, _TOKEN_FILE or _OAUTH_TOKEN_URL.`;
  return { headers, tokens, tls, advice };
}

function badUsage(message: string): ScorelineError {
  return new ScorelineError('BAD_USAGE', message);
}
