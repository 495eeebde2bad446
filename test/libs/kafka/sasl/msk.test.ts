import { createHash, createHmac } from 'node:crypto';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { mskTokens } from '../../../../libs/kafka/sasl/msk.ts';
import { scratch } from '../../../support/index.ts';

const SIGNER = 'aws-msk-iam-sasl-signer-js';
const SECRET = 'made-up/secret+key';

// The SDK reads the process's own environment. With these settings it has no file, profile or host to ask.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  for (const name of ['AWS_CONFIG_FILE', 'AWS_SHARED_CREDENTIALS_FILE']) vi.stubEnv(name, join(scratch(), 'none'));
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'AKIDEXAMPLE');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', SECRET);
  vi.stubEnv('AWS_SESSION_TOKEN', 'made-up/session+token=');
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

const urlOf = (token: string) => new URL(Buffer.from(token, 'base64url').toString());

/** Signature Version 4 of a presigned GET, from AWS's description of it. */
function signatureOf(url: URL, region: string): string {
  const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');
  const hmac = (key: string | Buffer, text: string) => createHmac('sha256', key).update(text).digest();
  const query = [...url.searchParams]
    .filter(([name]) => !['X-Amz-Signature', 'User-Agent'].includes(name))
    .map((pair) => pair.map(encodeURIComponent).join('='))
    .sort();
  const request = ['GET', '/', query.join('&'), `host:${url.host}\n`, 'host', sha256('')].join('\n');
  const time = url.searchParams.get('X-Amz-Date');
  const scope = [time.slice(0, 8), region, 'kafka-cluster', 'aws4_request'];
  const key = scope.reduce(hmac, `AWS4${SECRET}`);
  return hmac(key, ['AWS4-HMAC-SHA256', time, scope.join('/'), sha256(request)].join('\n')).toString('hex');
}

test('the token is a request to connect, signed for the region, and is signed again before its 15 minutes end', async () => {
  vi.useFakeTimers({ toFake: ['Date', 'performance'], now: new Date('2026-03-01T12:00:00Z') });
  const tokens = mskTokens(['127.0.0.1'], { SCORELINE_KAFKA_AWS_REGION: 'eu-north-1' });
  const token = await tokens.get();
  const url = urlOf(token);
  expect(url.host).toBe('kafka.eu-north-1.amazonaws.com');
  expect(Object.fromEntries(url.searchParams)).toMatchObject({
    Action: 'kafka-cluster:Connect',
    'X-Amz-Credential': 'AKIDEXAMPLE/20260301/eu-north-1/kafka-cluster/aws4_request',
    'X-Amz-Expires': '900',
    'X-Amz-Security-Token': 'made-up/session+token=',
    'X-Amz-Signature': signatureOf(url, 'eu-north-1'),
  });

  vi.advanceTimersByTime(11 * 60_000);
  expect(await tokens.get()).toBe(token);
  vi.advanceTimersByTime(60_000);
  expect(urlOf(await tokens.get()).searchParams.get('X-Amz-Date')).toBe('20260301T121200Z');
});

// Signing is arithmetic: no name here is looked up or reached.
test.for([
  ['b-1.demo.abc123.c2.kafka.us-east-2.amazonaws.com', 'us-east-2'],
  ['boot-abc123.c1.kafka-serverless.ap-southeast-2.amazonaws.com', 'ap-southeast-2'],
  ['b-1.demo.abc123.c2.kafka.cn-north-1.amazonaws.com.cn', 'cn-north-1'],
  ['127.0.0.1', 'us-gov-west-1'],
])('the region of %s is in its name, or else is AWS_REGION', async ([host, region]) => {
  const token = await mskTokens([host], { AWS_REGION: 'us-gov-west-1' }).get();
  expect(urlOf(token).searchParams.get('X-Amz-Credential')).toContain(`/${region}/`);
});

test("the SDK's failure to find credentials is an outage, with advice", async () => {
  vi.doMock(SIGNER, () => ({ generateAuthToken: () => Promise.reject(new Error('Could not load credentials')) }));
  onTestFinished(() => vi.doUnmock(SIGNER));
  await expect(mskTokens([], { AWS_REGION: 'sa-east-1' }).get()).rejects.toMatchObject({
    name: 'TokenUnavailable',
    message: expect.stringMatching(/Could not load credentials.*AWS_PROFILE/),
  });
});
