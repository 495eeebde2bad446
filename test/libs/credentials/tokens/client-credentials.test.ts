import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readTokenSource, TokenUnavailable } from '../../../../libs/credentials/index.ts';
import { OAuthClient } from '../../../../libs/credentials/tokens/client-credentials.ts';
import { jwtExpiry } from '../../../../libs/credentials/tokens/jwt.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { SEEDED, scratch } from '../../../support/index.ts';
import { CLIENT, type PemFiles, serve, startTokenServer } from '../../../support/token-server.ts';

async function start(pem?: PemFiles) {
  const issuer = await startTokenServer(pem);
  onTestFinished(issuer.stop);
  const settings = { prefix: 'X_OAUTH', url: new URL(issuer.url), clientId: CLIENT.id, clientSecret: CLIENT.secret };
  return {
    issuer,
    client: new OAuthClient({ ...settings, scope: '', audience: '', tls: undefined }),
    get: (env = {}) => readTokenSource('X', { ...issuer.env('X'), ...env }).get(),
  };
}

test('the secret goes in the header, or in the body to an issuer that wants it there', async () => {
  const { issuer, client } = await start();
  await client.requestToken();
  issuer.secretIn = 'body';
  await client.requestToken();
  await client.requestToken();
  expect(issuer.requests.map((form) => 'client_secret' in form)).toEqual([false, false, true, true]);
  expect(issuer.issued).toHaveLength(3);
});

test.for([
  ['expires_in', undefined, 60, 60],
  ['expires_in as a string', undefined, '60', 60],
  ["the JWT's exp", 90, undefined, 90],
  ['the earlier of the two', 90, 3600, 90],
  ["expires_in, if this machine's clock is past exp", -30, 60, 60],
  ['five minutes, if nothing says', undefined, null, 300],
] as const)('a token lasts for %s', async ([, exp, expiresIn, seconds]) => {
  const { issuer, client } = await start();
  const now = vi.spyOn(Date, 'now').mockReturnValue(1_800_000_000_000);
  onTestFinished(() => now.mockRestore());
  const token = exp === undefined ? 'opaque' : issuer.jwt({ exp: Date.now() / 1000 + exp });
  issuer.answer = () => [200, { access_token: token, expires_in: expiresIn }];
  expect(await client.requestToken()).toEqual({ value: token, expiresAt: Date.now() + seconds * 1000 });
});

test.for([
  [500, 'Oops'],
  [429, {}],
  [400, { error: 'temporarily_unavailable' }],
])('%s %j is an outage', async (answer) => {
  const { issuer, get } = await start();
  issuer.answer = () => answer;
  await expect(get()).rejects.toThrow(TokenUnavailable);
});

test('so is an endpoint that is down', async () => {
  const { issuer, get } = await start();
  issuer.stop();
  await expect(get()).rejects.toMatchObject({
    name: 'TokenUnavailable',
    message: expect.stringMatching(/ECONNREFUSED/),
  });
});

test.for([
  [
    400,
    { error: 'invalid_scope', error_description: 'No\r\nsuch' },
    /\(invalid_scope: No such\)\. Check X_OAUTH_SCOPE/,
  ],
  [404, 'Not found', /answered 404, with no access token. Check X_OAUTH_TOKEN_URL/],
  [200, '<html>Sign in', /with no access token/],
  [200, { access_token: 'a\x01b=c' }, /with no access token/],
] as const)('%s %j is a refusal with advice', async ([status, body, message]) => {
  const { issuer, get } = await start();
  issuer.answer = () => [status, body];
  await expect(get()).rejects.toMatchObject({ code: 'SERVER_REFUSED', message: expect.stringMatching(message) });
});

test('https to a port that speaks http is explained', async () => {
  const { issuer, get } = await start();
  await expect(get({ X_OAUTH_TOKEN_URL: issuer.url.replace('http', 'https') })).rejects.toThrow(/take https\?/);
});

test('a reply over the limit is refused', async () => {
  const { issuer, get } = await start();
  issuer.answer = () => [200, 'x'.repeat(2 ** 20)];
  await expect(get()).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('neither an echo of the secret nor the source itself shows a secret', async () => {
  const { issuer, get } = await start();
  const { message } = await get({ X_OAUTH_CLIENT_SECRET: 'wrong-horse' }).catch((error) => error);
  expect(message).toMatch(
    /\/token answered 401 \(invalid_client: No client has the secret \*\*\*\).*X_OAUTH_CLIENT_ID/,
  );
  const source = readTokenSource('X', issuer.env('X'));
  await source.get();
  expect(inspect(source, { depth: null, showHidden: true })).not.toMatch(/horse|eyJ/);
});

test('the secret follows no redirect', async () => {
  const { issuer, get } = await start();
  const visited = vi.fn((_request, response) => response.end());
  const elsewhere = await serve(visited);
  onTestFinished(elsewhere.stop);
  issuer.answer = () => [307, '', { location: elsewhere.url }];
  await expect(get()).rejects.toThrow(/a redirect/);
  expect(visited).not.toHaveBeenCalled();
});

test("the endpoint's certificate is checked against its own CA", { tags: ['needs-openssl'] }, async () => {
  const pem = await makeCertificates(scratch());
  const { issuer, get } = await start(pem);
  await expect(get()).rejects.toMatchObject({ code: 'SERVER_REFUSED', message: expect.stringMatching(/X_OAUTH_CA/) });
  expect(issuer.requests).toEqual([]);
  expect(await get({ X_OAUTH_CA: pem.ca })).toBe(issuer.issued[0]);
});

test('any text has a valid expiry, or none', () => {
  const claims = fc.oneof(fc.jsonValue(), fc.record({ exp: fc.oneof(fc.double(), fc.jsonValue()) }));
  const jwt = claims.map((value) => `e30.${Buffer.from(JSON.stringify(value)).toString('base64url')}.x`);
  fc.assert(
    fc.property(fc.oneof(fc.string(), jwt), (text) => !Number.isNaN(new Date(jwtExpiry(text) ?? 0).getTime())),
    SEEDED,
  );
});
