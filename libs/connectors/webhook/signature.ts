/* Symmetric signatures, as Standard Webhooks (https://www.standardwebhooks.com) defines them. */
import { createHmac } from 'node:crypto';
import { ScorelineError } from '../../core/index.ts';

const SECRET = /^(?:whsec_)?([A-Za-z0-9+/]{32,}={0,2})$/;

/** The keys in a variable, in Base64. It holds several, with spaces between, while a secret is being replaced. */
export function signingKeys(variable: string, env: NodeJS.ProcessEnv): string[] {
  return (env[variable]?.match(/\S+/g) ?? []).map((secret) => {
    const key = SECRET.exec(secret)?.[1];
    if (key) return key;
    throw new ScorelineError(
      'BAD_USAGE',
      `${variable} must be whsec_ and then at least 24 bytes in Base64, as from: echo whsec_$(openssl rand -base64 32)`,
    );
  });
}

/** The headers of one attempt. Receivers refuse an old timestamp, so each attempt is signed anew. */
export function webhookHeaders(id: string, body: Buffer, keys: readonly string[]): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const sign = (key: string): string =>
    `v1,${createHmac('sha256', Buffer.from(key, 'base64')).update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
  return {
    'idempotency-key': id,
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    ...(keys.length > 0 && { 'webhook-signature': keys.map(sign).join(' ') }),
  };
}
