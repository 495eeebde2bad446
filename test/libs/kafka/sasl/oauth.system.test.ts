// @module-tag needs-kafka
// @module-tag needs-openssl
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { dataFolder, type KafkaCluster, startKafka } from '../../../../deploy/local/index.ts';
import { pause, silentLogger } from '../../../../libs/core/index.ts';
import { Cluster, kafkaSettings } from '../../../../libs/kafka/index.ts';
import { metadataRequest } from '../../../../libs/kafka/protocol/requests/metadata.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { scratch } from '../../../support/index.ts';
import { KafkaProxy } from '../../../support/kafka-proxy.ts';
import { kafkaStream, numbered, numbersIn, range, SLOWLY } from '../../../support/kafka-streams.ts';
import { ISSUER, type PemFiles, startTokenServer } from '../../../support/token-server.ts';

const SECURITY = 'org.apache.kafka.common.security';
const SECRETS = /horse|eyJ/;
const API_KEYS = { SaslHandshake: 17, ApiVersions: 18, SaslAuthenticate: 36 };
const folder = dataFolder();
let broker: KafkaCluster;
let issuer: Awaited<ReturnType<typeof startTokenServer>>;
let pem: PemFiles;

beforeEach(async () => {
  issuer ??= await startTokenServer();
  Object.assign(issuer, { seconds: 600, subject: 'scorer', answer: undefined, requests: [], issued: [] });
  if (broker) return;
  pem = await makeCertificates(folder.path);
  const keystore = join(folder.path, 'keystore.pem');
  writeFileSync(keystore, Buffer.concat([readFileSync(pem.key), readFileSync(pem.cert)]));
  const jwks = `${issuer.url}/jwks`;
  vi.stubEnv('JAVA_TOOL_OPTIONS', `-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${jwks}`);
  const validating = (listener: string) => ({
    [`listener.name.${listener}.oauthbearer.sasl.jaas.config`]: `${SECURITY}.oauthbearer.OAuthBearerLoginModule required;`,
    [`listener.name.${listener}.oauthbearer.sasl.server.callback.handler.class`]: `${SECURITY}.oauthbearer.OAuthBearerValidatorCallbackHandler`,
    [`listener.name.${listener}.oauthbearer.connections.max.reauth.ms`]: 3_600_000,
  });
  broker = await startKafka({
    listeners: { OAUTH: 'SASL_PLAINTEXT', OAUTHTLS: 'SASL_SSL', PASSWORD: 'SASL_PLAINTEXT' },
    properties: {
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keystore,
      'sasl.enabled.mechanisms': 'OAUTHBEARER',
      'sasl.oauthbearer.jwks.endpoint.url': jwks,
      'sasl.oauthbearer.expected.issuer': ISSUER,
      'sasl.oauthbearer.expected.audience': 'kafka',
      'sasl.oauthbearer.clock.skew.seconds': 0,
      ...validating('oauth'),
      ...validating('oauthtls'),
      'listener.name.password.sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.password.plain.sasl.jaas.config': `${SECURITY}.plain.PlainLoginModule required user_scorer="horse";`,
      'listener.name.password.plain.connections.max.reauth.ms': 2000,
    },
  }).finally(vi.unstubAllEnvs);
});
afterAll(async () => {
  await broker?.stop();
  issuer?.stop();
  folder.remove();
});

const variables = (settings: Record<string, string>) =>
  Object.fromEntries(Object.entries(settings).map(([name, value]) => [`SCORELINE_KAFKA_${name}`, value]));
const bearer = (settings: Record<string, string>) => variables({ SASL_MECHANISM: 'OAUTHBEARER', ...settings });
const oauth = (settings = {}) => ({ ...issuer.env('SCORELINE_KAFKA'), ...bearer(settings) });

/** The scorer logs in, and kcat watches on the listener that needs no login. */
async function streamWith(context, env: Record<string, string>) {
  const stream = kafkaStream(context, { ...env, SCORELINE_BROKERS: broker.brokers, SCORELINE_LOG_LEVEL: 'debug' });
  await stream.kafka.createTopic(stream.input, 3);
  return stream;
}

/** A stream that is fed until the test has seen what it waits for. */
async function liveStream(context, env: Record<string, string>) {
  const { kafka, input, output, start } = await streamWith(context, env);
  await kafka.createTopic(output, 3);
  const scorer = start({}, '--brokers', broker.brokersOn('OAUTH'));
  let written = 0;
  return {
    ...scorer,
    async feedUntil(condition: () => boolean) {
      for (const deadline = Date.now() + SLOWLY.timeout; !condition(); written += 20) {
        expect(scorer.child.exitCode === null && Date.now() < deadline, scorer.output.stderr).toBe(true);
        await kafka.write(input, numbered(20, written));
      }
    },
    async expectEachRecordOnce() {
      const read = async () => numbersIn(await kafka.read(output));
      await expect.poll(async () => new Set(await read()).size, SLOWLY).toBe(written);
      scorer.child.kill('SIGTERM');
      const { status, stderr } = await scorer.finished;
      expect([status, await read()]).toEqual([0, range(0, written)]);
      expect(stderr).not.toMatch(SECRETS);
      // Each commit leaves a marker, which takes an offset.
      expect((await kafka.ends(output, 'read_committed')).reduce((a, b) => a + b)).toBeGreaterThan(written);
    },
  };
}

/** A connection of the client's own, through a proxy that counts its logins and its sockets. */
async function connection(listener: string, env: Record<string, string>) {
  const proxy = await KafkaProxy.start(broker.nodes[0].ports[listener]);
  const settings = kafkaSettings(`127.0.0.1:${proxy.port}`, env);
  const cluster = new Cluster({ settings, logger: silentLogger });
  onTestFinished(() => {
    cluster.close();
    return proxy.stop();
  });
  const requests: Buffer[] = [];
  proxy.listeners.add(({ bytes }) => requests.push(bytes));
  const sent = (key: number) => requests.filter((bytes) => bytes.readInt16BE(4) === key);
  return {
    ask: () => cluster.ask(settings.brokers[0], metadataRequest([])),
    saslMessages: () => sent(API_KEYS.SaslAuthenticate).map(String),
    logins: () => sent(API_KEYS.SaslHandshake).length,
    sockets: () => sent(API_KEYS.ApiVersions).length,
  };
}

test('a stream runs over TLS with a scope and an audience, and all its connections share one token', async (context) => {
  const stream = await streamWith(
    context,
    oauth({
      TLS_CA: pem.ca,
      OAUTH_SCOPE: 'read write',
      OAUTH_AUDIENCE: 'kafka',
    }),
  );
  await stream.kafka.write(stream.input, numbered(1000));
  await stream.once({}, '--brokers', broker.brokersOn('OAUTHTLS'));
  expect(numbersIn(await stream.kafka.read(stream.output))).toEqual(range(0, 1000));
  expect(issuer.requests).toEqual([{ grant_type: 'client_credentials', scope: 'read write', audience: 'kafka' }]);
});

test('extensions follow the token, as RFC 7628 lays them out', async () => {
  const extensions = { SASL_EXTENSIONS: 'logicalCluster=lkc-1,identityPoolId=pool-1' };
  const { ask, saslMessages } = await connection('OAUTH', oauth(extensions));
  await ask();
  const message = `n,,\x01auth=Bearer ${issuer.issued[0]}\x01logicalCluster=lkc-1\x01identityPoolId=pool-1\x01\x01`;
  expect(saslMessages()).toEqual([expect.stringContaining(message)]);
});

test('a transactional stream outlives several tokens with no fault, and then an outage of their issuer', async (context) => {
  issuer.seconds = 8;
  const stream = await liveStream(context, oauth());
  await stream.feedUntil(() => issuer.issued.length >= 5);
  expect(stream.output.stderr).not.toMatch(/A commit failed|Waiting for Kafka|could not/);

  issuer.answer = () => [503, 'Away'];
  await stream.feedUntil(() => /Waiting for Kafka: .*token endpoint .* answered 503/.test(stream.output.stderr));
  expect(stream.output.stderr).toMatch(/The token expires in \d s, and could not be renewed/);
  issuer.answer = undefined;
  const before = issuer.issued.length;
  await stream.feedUntil(() => issuer.issued.length > before);
  await stream.expectEachRecordOnce();
});

test('a stream follows a token file as it is replaced', async (context) => {
  const path = join(scratch(), 'token');
  let projected = 0;
  const project = () => {
    writeFileSync(`${path}.new`, `${issuer.jwt({ exp: Math.floor(Date.now() / 1000) + 6 })}\n`);
    renameSync(`${path}.new`, path);
    projected++;
  };
  project();
  const kubelet = setInterval(project, 2000);
  onTestFinished(() => clearInterval(kubelet));
  const stream = await liveStream(context, bearer({ TOKEN_FILE: path }));
  await stream.feedUntil(() => projected > 6);
  await stream.expectEachRecordOnce();
});

test('a running stream whose client is revoked stops with the reason', async (context) => {
  issuer.seconds = 5;
  const stream = await liveStream(context, oauth());
  await stream.feedUntil(() => stream.output.stderr.includes('Reading 3 partitions'));
  issuer.answer = () => [401, { error: 'invalid_client' }];
  const { status, stderr } = await stream.finished;
  expect(stderr.trim().split('\n').at(-1)).toMatch(/answered 401 \(invalid_client\).*SERVER_REFUSED/);
  expect(status).toBe(1);
});

test.for([
  ['a token', 'OAUTH', () => oauth()],
  ['a password', 'PASSWORD', () => variables({ SASL_MECHANISM: 'plain', USERNAME: 'scorer', PASSWORD: 'horse' })],
] as const)('a login with %s is renewed on its socket, amid other requests', async ([, listener, env]) => {
  issuer.seconds = 5;
  const { ask, logins, sockets } = await connection(listener, env());
  const askUntilRenewed = async () => {
    while (logins() < 4) await ask();
  };
  await Promise.all(range(0, 8).map(askUntilRenewed));
  expect(sockets()).toBe(1);
});

test('an idle connection logs in again after its token has expired, and a new principal gets a new socket', async () => {
  issuer.seconds = 3;
  const { ask, logins, sockets } = await connection('OAUTH', oauth());
  const afterExpiry = () => pause(issuer.seconds * 1000).then(ask);
  await ask();
  await afterExpiry();
  expect([logins(), sockets()]).toEqual([2, 1]);

  issuer.subject = 'another';
  await afterExpiry();
  expect(sockets()).toBe(2);
});

test('a held token that the broker refuses is replaced once', async () => {
  const env = oauth();
  issuer.answer = () => [200, { access_token: issuer.jwt({ iss: 'an earlier issuer' }) }];
  await expect((await connection('OAUTH', env)).ask()).rejects.toMatchObject({ code: 'SERVER_REFUSED' });
  issuer.answer = undefined;
  // A token is not replaced in its first second.
  await pause(1000);
  await (await connection('OAUTH', env)).ask();
  expect(issuer.issued).toHaveLength(1);
});

const forged = () => `${issuer.jwt({ sub: 'admin' }).replace(/[^.]+$/, '')}${issuer.jwt().split('.')[2]}`;
const MSK = {
  ...variables({ SASL_MECHANISM: 'aws-msk-iam', AWS_REGION: 'eu-west-1' }),
  AWS_ACCESS_KEY_ID: 'AKIDEXAMPLE',
  AWS_SECRET_ACCESS_KEY: 'made-up-horse',
  AWS_PROFILE: '',
  AWS_EC2_METADATA_DISABLED: 'true',
};

test.for([
  [
    'another audience',
    'OAUTH',
    () => oauth({ OAUTH_AUDIENCE: 'billing' }),
    /refused the login: .*invalid_token.*audience/,
  ],
  ['a wrong signature', 'OAUTH', () => bearer({ TOKEN: forged() }), /refused the login: .*invalid_token/],
  ['a wrong secret', 'OAUTH', () => oauth({ OAUTH_CLIENT_SECRET: 'wrong-horse' }), /answered 401 .*_CLIENT_SECRET/],
  ['a listener for passwords', 'PASSWORD', () => oauth(), /this listener takes PLAIN, and not OAUTHBEARER/],
  ['a listener with no login', 'PLAINTEXT', () => oauth(), /this listener takes no SASL/],
  [
    "MSK's token",
    'OAUTHTLS',
    () => ({ ...MSK, ...variables({ TLS_CA: pem.ca }) }),
    /invalid_token.*kafka-cluster:Connect/,
  ],
] as const)('%s is refused with advice', async ([, listener, env, advice], context) => {
  const { status, stderr } = await (await streamWith(context, env())).tryOnce(
    {},
    '--brokers',
    broker.brokersOn(listener),
  );
  expect(stderr).toMatch(advice);
  expect(stderr).toContain('SERVER_REFUSED');
  expect(stderr).not.toMatch(SECRETS);
  expect(status).toBe(1);
});

test('at the start, a brief outage of the issuer is retried, and a long one is not blamed on the broker', async (context) => {
  const stream = await streamWith(context, oauth());
  issuer.answer = () => (issuer.requests.length === 1 ? [503, 'Away'] : undefined);
  await stream.once({}, '--brokers', broker.brokersOn('OAUTH'));

  issuer.answer = () => [503, 'Away'];
  const { stderr } = await stream.tryOnce({}, '--brokers', broker.brokersOn('OAUTH'));
  expect(stderr).toMatch(/Cannot log in to Kafka: the token endpoint \S+ answered 503.*KAFKA_UNAVAILABLE/);
});
