import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort, HOST, run, startKafka, startRedis } from '../../deploy/local/index.ts';
import { scratch } from '../support/index.ts';

/** A Kafka and a Redis that want both a client certificate and a password, and the Secrets of ci/full-values.yaml. */
export async function startSecuredServers() {
  const folder = scratch();
  const [keyFile, certFile, storeFile] = ['key.pem', 'cert.pem', 'store.pem'].map((name) => join(folder, name));
  // One certificate is the authority, the servers' and the client's.
  await run('openssl', [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', keyFile, '-out', certFile],
    ...['-subj', '/CN=test', '-addext', `subjectAltName=IP:${HOST}`],
  ]);
  const [key, cert] = [keyFile, certFile].map((file) => readFileSync(file, 'utf8'));
  writeFileSync(storeFile, key + cert);

  const tlsPort = await freePort();
  const redis = await startRedis({
    config: [
      `tls-port ${tlsPort}`,
      `tls-key-file ${keyFile}`,
      `tls-cert-file ${certFile}`,
      `tls-ca-cert-file ${certFile}`,
      'requirepass redis-secret',
    ],
  });
  onTestFinished(redis.stop);
  const kafka = await startKafka({
    listeners: { SECURE: 'SASL_SSL' },
    formatArgs: ['--add-scram', 'SCRAM-SHA-512=[name=scoreline,password=kafka-secret]'],
    properties: {
      'sasl.enabled.mechanisms': 'SCRAM-SHA-512',
      'listener.name.secure.scram-sha-512.sasl.jaas.config':
        'org.apache.kafka.common.security.scram.ScramLoginModule required;',
      'listener.name.secure.ssl.client.auth': 'required',
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': storeFile,
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': certFile,
    },
  });
  onTestFinished(kafka.stop);

  return {
    plaintextBrokers: kafka.brokers,
    plaintextRedisPort: redis.port,
    addresses: { 'kafka:9093': kafka.brokersOn('SECURE'), 'redis:6380': `${HOST}:${tlsPort}` },
    secrets: {
      authority: { 'ca.crt': cert },
      client: { 'tls.crt': cert, 'tls.key': key },
      'kafka-user': { username: 'scoreline', password: 'kafka-secret' },
      'redis-user': { password: 'redis-secret' },
      features: { url: `rediss://:redis-secret@${HOST}:${tlsPort}` },
      schemas: { url: `http://${HOST}:${await freePort()}` },
      tokens: { 'write-token': 'writer', 'read-token': 'reader' },
    },
  };
}
