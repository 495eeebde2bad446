import { generateKeyPairSync, type KeyPairKeyObjectResult, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

/** The secret has characters that each way of sending it must escape. */
export const CLIENT = { id: 'scorer', secret: 'correct+horse: 100%&=' };
export const ISSUER = 'https://issuer.test';

export interface PemFiles {
  ca: string;
  cert: string;
  key: string;
}

/** An HTTP server on loopback, or with `pem` an HTTPS one. `mutual` makes it demand a client certificate. */
export async function serve(handler: http.RequestListener, pem?: PemFiles, mutual = false) {
  const files = Object.fromEntries(Object.entries(pem ?? {}).map(([name, path]) => [name, readFileSync(path)]));
  const server = pem
    ? https.createServer({ ...files, requestCert: true, rejectUnauthorized: mutual }, handler)
    : http.createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `${pem ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** Slow to make, so a test file's issuers share it. */
let keyPair: KeyPairKeyObjectResult;

/** An OAuth issuer of RS256 JWTs for the client credentials grant, with its keys at /jwks. Its fields can be changed. */
export async function startTokenServer(pem?: PemFiles) {
  keyPair ??= generateKeyPairSync('rsa', { modulusLength: 2048 });
  const { publicKey, privateKey } = keyPair;
  const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: 'one', alg: 'RS256', use: 'sig' }];
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');

  function jwt(claims: object = {}): string {
    const iat = Math.floor(Date.now() / 1000);
    const usual = { iss: ISSUER, sub: issuer.subject, aud: 'kafka', iat, exp: iat + issuer.seconds, jti: randomUUID() };
    const signed = `${encode({ alg: 'RS256', kid: 'one' })}.${encode({ ...usual, ...claims })}`;
    return `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
  }

  function grant(form: URLSearchParams, authorization = ''): [number, unknown] {
    const basic = atob(authorization.replace('Basic ', '')).split(':');
    const [id, secret] =
      issuer.secretIn === 'header'
        ? basic.map((part) => new URLSearchParams(`part=${part}`).get('part'))
        : [form.get('client_id'), form.get('client_secret')];
    if (id !== CLIENT.id || secret !== CLIENT.secret)
      return [
        401,
        { error: 'invalid_client', error_description: `No client has the secret ${form.get('client_secret')}` },
      ];
    if (form.get('grant_type') !== 'client_credentials') return [400, { error: 'unsupported_grant_type' }];
    const token = jwt({ aud: form.get('audience') ?? 'kafka', scope: form.get('scope') ?? undefined });
    issuer.issued.push(token);
    return [200, { access_token: token, token_type: 'Bearer', expires_in: issuer.seconds }];
  }

  const server = await serve(async (request, response) => {
    if (request.url === '/jwks') return void response.end(JSON.stringify({ keys }));
    const form = new URLSearchParams(await text(request));
    issuer.requests.push(Object.fromEntries(form));
    const [status, reply, headers] = (await issuer.answer?.()) ?? grant(form, request.headers.authorization);
    response.writeHead(status, headers).end(typeof reply === 'string' ? reply : JSON.stringify(reply));
  }, pem);

  const issuer = {
    ...server,
    jwt,
    /** The life of each token. */
    seconds: 600,
    subject: CLIENT.id,
    secretIn: 'header' as 'header' | 'body',
    /** Gives the status, body and headers of a reply, or undefined for the usual one. */
    answer: undefined,
    requests: [] as Record<string, string>[],
    issued: [] as string[],
    /** The variables for this issuer. Each call's URL is another, so that it shares no token with earlier ones. */
    env: (prefix: string): Record<string, string> => ({
      [`${prefix}_OAUTH_TOKEN_URL`]: `${server.url}/token?${randomUUID()}`,
      [`${prefix}_OAUTH_CLIENT_ID`]: CLIENT.id,
      [`${prefix}_OAUTH_CLIENT_SECRET`]: CLIENT.secret,
    }),
  };
  return issuer;
}
