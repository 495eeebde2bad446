import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { kafkaSettings } from '../../../../libs/kafka/index.ts';

const read = (settings: Record<string, string>) =>
  kafkaSettings(
    '127.0.0.1:9092',
    Object.fromEntries(Object.entries(settings).map(([name, value]) => [`SCORELINE_KAFKA_${name}`, value])),
  );

const FIXED = { SASL_MECHANISM: 'oauthbearer', TOKEN: 'horse' };
const OAUTH = {
  SASL_MECHANISM: 'OAUTHBEARER',
  OAUTH_TOKEN_URL: 'https://127.0.0.1/token',
  OAUTH_CLIENT_ID: 'scorer',
  OAUTH_CLIENT_SECRET: 'horse',
};

test.for([
  [{ TOKEN: 'horse' }, /need SCORELINE_KAFKA_SASL_MECHANISM=oauthbearer/],
  [{ SASL_MECHANISM: 'oauthbear' }, /oauthbearer/],
  [{ SASL_MECHANISM: 'oauthbearer', USERNAME: 'a', PASSWORD: 'horse' }, /needs SCORELINE_KAFKA_OAUTH_TOKEN_URL/],
  [{ ...OAUTH, OAUTH_CLIENT_ID: '' }, /also needs SCORELINE_KAFKA_OAUTH_CLIENT_ID\./],
  [{ ...OAUTH, OAUTH_TOKEN_URL: 'issuer/token' }, /must be an http\(s\) URL/],
  [{ ...OAUTH, OAUTH_TOKEN_URL: 'https://a:horse@127.0.0.1' }, /no user or password/],
  [{ ...OAUTH, OAUTH_CA: 'horse' }, /SCORELINE_KAFKA_OAUTH_CA must be the path/],
  [{ ...OAUTH, TOKEN: 'horse' }, /Set only one/],
  [{ ...FIXED, TOKEN: 'Bearer horse' }, /the token alone/],
  [{ SASL_MECHANISM: 'oauthbearer', TOKEN_FILE: 'horse' }, /SCORELINE_KAFKA_TOKEN_FILE must be the path/],
  [{ ...FIXED, SASL_EXTENSIONS: 'extension_logicalCluster=lkc-1' }, /no extension_ before it/],
  [{ ...FIXED, SASL_EXTENSIONS: 'auth=horse' }, /is not auth/],
  [{ ...FIXED, SASL_EXTENSIONS: 'a=b\x01c' }, /must be pairs/],
  [{ SASL_MECHANISM: 'AWS_MSK_IAM', AWS_REGION: 'eu-west-1' }, /needs TLS/],
  [{ SASL_MECHANISM: 'aws-msk-iam', TLS: 'true' }, /give no AWS region/],
  [{ SASL_MECHANISM: 'aws-msk-iam', TLS: 'true', AWS_REGION: 'Ireland' }, /is not an AWS region/],
] as const)('%j is refused, and no secret is repeated', ([settings, message]) => {
  expect(() => read(settings)).toThrow(message);
  expect(() => read(settings)).not.toThrow(/horse/);
});

test("an extension's value may be a list", () => {
  const { sasl } = read({ ...FIXED, SASL_EXTENSIONS: 'identityPoolId=pool-1,pool-2, logicalCluster=lkc-1' });
  expect(sasl).toMatchObject({ extensions: ['identityPoolId=pool-1,pool-2', 'logicalCluster=lkc-1'] });
});

test.for([FIXED, OAUTH, { SASL_MECHANISM: 'plain', USERNAME: 'a', PASSWORD: 'horse' }])(
  'printing the settings of $SASL_MECHANISM shows no secret',
  (settings) => expect(inspect(read(settings), { depth: null, showHidden: true })).not.toContain('horse'),
);
