// @module-tag needs-kafka
// @module-tag needs-openssl
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { dataFolder, type KafkaCluster, startKafka } from '../../../../deploy/local/index.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { kafkaStream, numbered } from '../../../support/kafka-streams.ts';

const PASSWORD = 'correct-horse-battery';
const LOGIN = { USERNAME: 'scorer', PASSWORD };
const SCRAM = ['SCRAM-SHA-256', 'SCRAM-SHA-512'];

const folder = dataFolder();
const pem = { ca: join(folder.path, 'ca.pem'), cert: join(folder.path, 'cert.pem'), key: join(folder.path, 'key.pem') };
let broker: KafkaCluster;

beforeEach(async () => {
  if (broker) return;
  await makeCertificates(folder.path);
  const keystore = join(folder.path, 'keystore.pem');
  writeFileSync(keystore, Buffer.concat([readFileSync(pem.key), readFileSync(pem.cert)]));
  const modules = 'org.apache.kafka.common.security';
  const logins = ['sasl', 'sasltls'].flatMap((listener) => [
    [
      `listener.name.${listener}.plain.sasl.jaas.config`,
      `${modules}.plain.PlainLoginModule required user_scorer="${PASSWORD}";`,
    ],
    ...SCRAM.map((name) => [
      `listener.name.${listener}.${name.toLowerCase()}.sasl.jaas.config`,
      `${modules}.scram.ScramLoginModule required;`,
    ]),
  ]);
  broker = await startKafka({
    listeners: { TLS: 'SSL', MTLS: 'SSL', SASL: 'SASL_PLAINTEXT', SASLTLS: 'SASL_SSL' },
    formatArgs: SCRAM.flatMap((name) => ['--add-scram', `${name}=[name=scorer,password=${PASSWORD}]`]),
    properties: {
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keystore,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': pem.ca,
      'listener.name.mtls.ssl.client.auth': 'required',
      'sasl.enabled.mechanisms': ['PLAIN', ...SCRAM].join(','),
      ...Object.fromEntries(logins),
    },
  });
});
afterAll(() => broker?.stop().finally(folder.remove));

async function runThrough(context, listener: string, settings: Record<string, string>) {
  const env = Object.fromEntries(Object.entries(settings).map(([name, value]) => [`SCORELINE_KAFKA_${name}`, value]));
  const stream = kafkaStream(context, { ...env, SCORELINE_BROKERS: broker.brokers, SCORELINE_LOG_LEVEL: 'debug' });
  await stream.kafka.write(stream.input, numbered(5000));
  const result = await stream.tryOnce({}, '--brokers', broker.brokersOn(listener));
  expect(result.stdout + result.stderr).not.toMatch(/horse|PRIVATE KEY/);
  return { ...stream, ...result };
}

test.for([
  ['TLS', 'TLS', { TLS_CA: pem.ca }],
  ['mutual TLS', 'MTLS', { TLS_CA: pem.ca, TLS_CERT: pem.cert, TLS_KEY: pem.key }],
  ['SASL PLAIN over TLS', 'SASLTLS', { TLS_CA: pem.ca, SASL_MECHANISM: 'PLAIN', ...LOGIN }],
  ['SCRAM-SHA-256', 'SASL', { SASL_MECHANISM: 'SCRAM-SHA-256', ...LOGIN }],
  ['SCRAM-SHA-512 over TLS', 'SASLTLS', { TLS_CA: pem.ca, SASL_MECHANISM: 'SCRAM-SHA-512', ...LOGIN }],
] as const)('a stream runs with %s', async ([, listener, settings], context) => {
  const { status, stderr, kafka, output } = await runThrough(context, listener, settings);
  expect(status, stderr).toBe(0);
  expect((await kafka.read(output)).map(({ value }) => value)).toEqual(numbered(5000));
});

test.for([
  ['an unknown authority', 'TLS', { TLS: 'true' }, 'SCORELINE_KAFKA_TLS_CA'],
  ['no TLS', 'TLS', {}, 'SCORELINE_KAFKA_TLS'],
  ['no client certificate', 'MTLS', { TLS_CA: pem.ca }, 'SCORELINE_KAFKA_TLS'],
  ['no login', 'SASL', {}, 'SCORELINE_KAFKA_SASL_MECHANISM'],
  [
    'a wrong PLAIN password',
    'SASL',
    { SASL_MECHANISM: 'plain', ...LOGIN, PASSWORD: 'wrong-horse' },
    'refused the login',
  ],
  [
    'a wrong SCRAM password',
    'SASL',
    { SASL_MECHANISM: 'scram-sha-256', ...LOGIN, PASSWORD: 'wrong-horse' },
    'refused the login',
  ],
] as const)('%s is refused with advice', async ([, listener, settings, advice], context) => {
  const { status, stderr } = await runThrough(context, listener, settings);
  expect(stderr).toContain(advice);
  expect(status).not.toBe(0);
});
