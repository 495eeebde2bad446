import { messageOf, quote, ScorelineError, unlessAborted } from '../../core/index.ts';
import { CREDENTIAL_LIMITS, type Token, TokenCache, TokenUnavailable } from '../../credentials/index.ts';

const REGION_IN_HOST = /\.kafka(?:-serverless)?\.([a-z\d-]+)\.amazonaws\.com(?:\.cn)?$/;

/** By region. The AWS SDK finds one identity for the whole process. */
const caches = new Map<string, TokenCache>();

/** Tokens for Amazon MSK's IAM, which a broker takes through OAUTHBEARER. */
export function mskTokens(hosts: readonly string[], env: NodeJS.ProcessEnv): TokenCache {
  // The cluster's region is signed, and AWS_REGION is only where this process runs.
  const named = hosts.map((host) => REGION_IN_HOST.exec(host.toLowerCase())?.[1]).find(Boolean);
  const region = env.SCORELINE_KAFKA_AWS_REGION || named || env.AWS_REGION || env.AWS_DEFAULT_REGION;
  if (!region || !/^[a-z]+(-[a-z]+)+-\d+$/.test(region)) {
    const problem = region ? `${quote(region)} is not an AWS region` : "The brokers' names give no AWS region";
    throw new ScorelineError('BAD_USAGE', `${problem}. Set SCORELINE_KAFKA_AWS_REGION, such as eu-west-1.`);
  }
  const cache = caches.get(region) ?? new TokenCache(() => sign(region));
  caches.set(region, cache);
  return cache;
}

async function sign(region: string): Promise<Token> {
  // The signer loads much of the AWS SDK.
  const { generateAuthToken } = await import('aws-msk-iam-sasl-signer-js');
  try {
    const timeout = AbortSignal.timeout(CREDENTIAL_LIMITS.tokenWait.max * 1000);
    const { token, expiryTime } = await unlessAborted(generateAuthToken({ region }), timeout);
    return { value: token, expiresAt: expiryTime };
  } catch (error) {
    // The SDK reports a metadata service that is briefly away just as it reports that there are no credentials.
    throw new TokenUnavailable(
      `the AWS SDK gave no credentials (${messageOf(error)}). Give the process a role, AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY`,
    );
  }
}
