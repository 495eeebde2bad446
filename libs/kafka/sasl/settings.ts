import { ScorelineError, suggest } from '../../core/index.ts';
import { readTokenSource, type TokenSource } from '../../credentials/index.ts';
import { mskTokens } from './msk.ts';

interface Login {
  /** What to check when a broker refuses the login. */
  readonly advice: string;
}

export interface PasswordLogin extends Login {
  readonly mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
  /** A function, so that logging the settings cannot print the password. */
  credentials(): { username: string; password: string };
}

export interface TokenLogin extends Login {
  readonly mechanism: 'OAUTHBEARER';
  readonly tokens: TokenSource;
  /** Each as `key=value` (KIP-342). */
  readonly extensions: readonly string[];
}

export type Sasl = PasswordLogin | TokenLogin;

const PASSWORD_MECHANISMS = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'] as const;
const MECHANISMS = [...PASSWORD_MECHANISMS.map((name) => name.toLowerCase()), 'oauthbearer', 'aws-msk-iam'];

/** The login that the `SCORELINE_KAFKA_*` variables give for these brokers, if any. */
export function readSasl(hosts: readonly string[], tls: boolean, env: NodeJS.ProcessEnv): Sasl | undefined {
  const { SCORELINE_KAFKA_USERNAME: username, SCORELINE_KAFKA_PASSWORD: password } = env;
  const name = env.SCORELINE_KAFKA_SASL_MECHANISM?.toLowerCase().replaceAll('_', '-') ?? '';
  const tokens = readTokenSource('SCORELINE_KAFKA', env);
  const extensions = readExtensions(env.SCORELINE_KAFKA_SASL_EXTENSIONS ?? '');
  if (name !== 'oauthbearer' && (tokens || extensions.length > 0))
    throw badUsage('Tokens and SASL extensions need SCORELINE_KAFKA_SASL_MECHANISM=oauthbearer.');
  if (!name && !username && !password) return undefined;
  // There is no default, since PLAIN would send the password in the clear to a broker that expected SCRAM.
  if (!MECHANISMS.includes(name))
    throw badUsage(`SCORELINE_KAFKA_SASL_MECHANISM must name a mechanism. ${suggest(name, MECHANISMS)}`);

  const mechanism = PASSWORD_MECHANISMS.find((known) => known === name.toUpperCase());
  if (mechanism) {
    if (!username || !password) throw badUsage('SASL needs SCORELINE_KAFKA_USERNAME and SCORELINE_KAFKA_PASSWORD.');
    const advice = 'Check SCORELINE_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD.';
    return { mechanism, credentials: () => ({ username, password }), advice };
  }
  if (name === 'aws-msk-iam') {
    if (!tls) throw badUsage("Amazon MSK's IAM needs TLS. Set SCORELINE_KAFKA_TLS=true.");
    const advice = "Check the region, and that the AWS identity's policy allows kafka-cluster:Connect on this cluster.";
    return { mechanism: 'OAUTHBEARER', tokens: mskTokens(hosts, env), extensions, advice };
  }
  if (!tokens) {
    throw badUsage(
      'OAUTHBEARER needs SCORELINE_KAFKA_OAUTH_TOKEN_URL, _CLIENT_ID and _CLIENT_SECRET, or else SCORELINE_KAFKA_TOKEN_FILE or SCORELINE_KAFKA_TOKEN.',
    );
  }
  const advice =
    "The token's issuer, audience and scope, and SCORELINE_KAFKA_SASL_EXTENSIONS, must be those that the broker expects.";
  return { mechanism: 'OAUTHBEARER', tokens, extensions, advice };
}

/** A comma starts a new pair only before `key=`, since a value can be a list, as Confluent Cloud's pools are. */
function readExtensions(text: string): string[] {
  const pairs = text.trim() === '' ? [] : text.split(/,(?=[^,=]*=)/).map((pair) => pair.trim());
  // RFC 7628 allows only letters in a key, and keeps `auth` for the token.
  if (pairs.every((pair) => /^(?!auth=)[A-Za-z]+=[\x20-\x7e]+$/.test(pair))) return pairs;
  throw badUsage(
    'SCORELINE_KAFKA_SASL_EXTENSIONS must be pairs such as logicalCluster=lkc-1,identityPoolId=pool-1. A key has only letters, with no extension_ before it, and is not auth.',
  );
}

function badUsage(message: string): ScorelineError {
  return new ScorelineError('BAD_USAGE', message);
}
