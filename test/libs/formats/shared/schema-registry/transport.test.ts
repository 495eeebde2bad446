import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { registryTransport } from '../../../../../libs/formats/shared/schema-registry/transport.ts';
import { kafkaSettings } from '../../../../../libs/kafka/index.ts';
import { makeCertificates } from '../../../../support/certificates.ts';
import { scratch } from '../../../../support/index.ts';
import { type PemFiles, serve, startTokenServer } from '../../../../support/token-server.ts';

const PREFIX = 'SCORELINE_SCHEMA_REGISTRY';
const CONFLUENT = { LOGICAL_CLUSTER: 'lsrc-1', IDENTITY_POOL_ID: 'pool-1' };

function transportTo(url: string, settings: Record<string, string> = {}, env = {}) {
  const variables = Object.entries(settings).map(([name, value]) => [`${PREFIX}_${name}`, value]);
  return registryTransport({ [PREFIX]: url, ...Object.fromEntries(variables), ...env });
}

/** Answers with what it was sent, unless `answer` gives a status and headers. */
async function echo(answer = (_request) => undefined, pem?: PemFiles, mutual?: boolean) {
  const server = await serve(
    async (request, response) => {
      const { method, url, headers, socket } = request;
      const sent = {
        request: `${method} ${url} ${await text(request)}`.trim(),
        authorization: headers.authorization,
        cluster: headers['target-sr-cluster'],
        pool: headers['confluent-identity-pool-id'],
        certificate: socket.getPeerCertificate?.().subject?.CN,
      };
      response.writeHead(...(answer(request) ?? [200])).end(JSON.stringify(sent));
    },
    pem,
    mutual,
  );
  onTestFinished(server.stop);
  return server.url;
}

async function startIssuer() {
  const issuer = await startTokenServer();
  onTestFinished(issuer.stop);
  return issuer;
}

const failure = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });

test("a fixed token goes with Confluent Cloud's two headers", async () => {
  const { reply } = await transportTo(`${await echo()}/base/`, { TOKEN: 'horse\n', ...CONFLUENT }).exchange('/a', {});
  expect(reply).toEqual({
    request: 'POST /base/a {}',
    authorization: 'Bearer horse',
    cluster: 'lsrc-1',
    pool: 'pool-1',
  });
});

test('with the same client, Kafka and the registry share a token, and with another scope they do not', async () => {
  const [issuer, url] = [await startIssuer(), await echo()];
  const env = issuer.env(PREFIX);
  const ofKafka = Object.entries(env).map(([name, value]) => [name.replace(PREFIX, 'SCORELINE_KAFKA'), value]);
  const { sasl } = kafkaSettings('127.0.0.1', {
    SCORELINE_KAFKA_SASL_MECHANISM: 'oauthbearer',
    ...Object.fromEntries(ofKafka),
  });
  const token = await sasl.tokens.get();
  expect((await transportTo(url, {}, env).exchange('/')).reply.authorization).toBe(`Bearer ${token}`);
  await transportTo(url, { OAUTH_SCOPE: 'schemas' }, env).exchange('/');
  expect(issuer.requests.map(({ scope }) => scope)).toEqual([undefined, 'schemas']);
});

test('a revoked token is replaced once, and a second refusal is final', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const issuer = await startIssuer();
  let accepted = 0;
  const url = await echo(({ headers }) => [headers.authorization === `Bearer ${issuer.issued[accepted]}` ? 200 : 401]);
  const transport = transportTo(url, {}, issuer.env(PREFIX));
  for (; accepted < 2; accepted++) {
    expect((await transport.exchange('/')).status).toBe(200);
    vi.advanceTimersByTime(2000);
  }
  accepted = -1;
  await expect(transport.exchange('/')).rejects.toMatchObject(failure('SERVER_REFUSED', /401.*_IDENTITY_POOL_ID/));
  expect(issuer.issued).toHaveLength(3);
});

test("the issuer's outage is retriable, and its refusal is not", async () => {
  const [issuer, url] = [await startIssuer(), await echo()];
  const exchange = () => transportTo(url, {}, issuer.env(PREFIX)).exchange('/');
  issuer.answer = () => [503, 'Away'];
  await expect(exchange()).rejects.toMatchObject(failure('SCHEMA_REGISTRY_UNAVAILABLE', /token endpoint .* 503/));
  issuer.answer = () => [400, { error: 'invalid_scope' }];
  await expect(exchange()).rejects.toMatchObject(failure('SERVER_REFUSED', /SCORELINE_SCHEMA_REGISTRY_OAUTH_SCOPE/));
});

test('a redirect within the origin keeps the login and the body, and a loop ends', async () => {
  const moves = { '/old': '/new', '/loop': '/loop' };
  const url = await echo((request) => moves[request.url] && [301, { location: moves[request.url] }]);
  const transport = transportTo(url.replace('//', '//me:p%40ss@'));
  expect((await transport.exchange('/old', {})).reply).toEqual({
    request: 'POST /new {}',
    authorization: `Basic ${btoa('me:p@ss')}`,
  });
  await expect(transport.exchange('/loop')).rejects.toThrow(/redirects more than 5 times/);
});

test.for([
  ['http://me:horse@127.0.0.1', { TOKEN: 'horse' }, /only one login/],
  ['http://127.0.0.1', { LOGICAL_CLUSTER: 'a\nb' }, /one line of ASCII/],
  ['https://127.0.0.1', { TLS_KEY: 'horse' }, /SCORELINE_SCHEMA_REGISTRY_TLS_KEY must be the path/],
] as const)('%s with %j is refused', ([url, settings, message]) => {
  expect(() => transportTo(url, settings)).toThrow(message);
  expect(() => transportTo(url, settings)).not.toThrow(/horse/);
});

describe('over TLS', { tags: ['needs-openssl'] }, () => {
  const filesOf = ({ ca, cert, key }: PemFiles) => ({ TLS_CA: ca, TLS_CERT: cert, TLS_KEY: key });

  test("the registry's certificate must be from the CA, and name its host", async () => {
    const pem = await makeCertificates(scratch());
    const url = await echo(undefined, pem);
    expect((await transportTo(url, { TLS_CA: pem.ca }).exchange('/')).status).toBe(200);
    for (const transport of [transportTo(url), transportTo(url.replace('127.0.0.1', 'localhost'), { TLS_CA: pem.ca })])
      await expect(transport.exchange('/')).rejects.toMatchObject(failure('SERVER_REFUSED', /REGISTRY_TLS_CA/));
    expect(() => transportTo(url.replace('https', 'http'), { TLS_CA: pem.ca })).toThrow(/must start with https/);
  });

  test('a registry that wants a client certificate gets it, or names the setting', async () => {
    const pem = await makeCertificates(scratch());
    const url = await echo(undefined, pem, true);
    expect((await transportTo(url, filesOf(pem)).exchange('/')).reply.certificate).toBe('local');
    await expect(transportTo(url, { TLS_CA: pem.ca }).exchange('/')).rejects.toMatchObject(
      failure('SERVER_REFUSED', /REGISTRY_TLS_CERT/),
    );
  });

  test('no token, password, header or certificate follows a redirect to another origin, nor back from it', async () => {
    const pem = await makeCertificates(scratch());
    const answers = { '/back': () => [307, { location: `${url}/home` }], '/locked': () => [401] };
    const other = await echo((request) => answers[request.url]?.(), pem);
    const url = await echo(
      (request) => (request.url === '/home' ? [200] : [307, { location: other + request.url }]),
      pem,
    );
    const withToken = transportTo(url, { TOKEN: 'horse', ...CONFLUENT, ...filesOf(pem) });
    for (const transport of [withToken, transportTo(url.replace('//', '//me:horse@'), filesOf(pem))]) {
      expect((await transport.exchange('/away')).reply).toEqual({ request: 'GET /away' });
      expect((await transport.exchange('/back')).reply).toEqual({ request: 'GET /home' });
      await expect(transport.exchange('/locked')).rejects.toThrow(`redirects to ${other}, where no login follows`);
    }
  });
});
