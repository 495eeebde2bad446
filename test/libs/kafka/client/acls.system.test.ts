// @module-tag needs-kafka
import { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } from 'kafkajs';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import {
  DEFAULT_RELEASE,
  isAtLeast,
  type KafkaCluster,
  startKafka,
  usesZooKeeper,
} from '../../../../deploy/local/index.ts';
import { KafkaSnapshots } from '../../../../libs/connectors/kafka/snapshots/store.ts';
import { silentLogger } from '../../../../libs/core/index.ts';
import { kafkaSettings } from '../../../../libs/kafka/index.ts';
import { kafkaStream, numbered, numbersIn, range, SLOWLY } from '../../../support/kafka-streams.ts';
import { put, textsIn } from '../../../support/snapshot-contract.ts';
import { Witness } from '../../../support/witness.ts';

const { READ, WRITE, CREATE, IDEMPOTENT_WRITE } = AclOperationTypes;
const { TOPIC, GROUP, TRANSACTIONAL_ID, CLUSTER } = AclResourceTypes;
const { LITERAL, PREFIXED } = ResourcePatternTypes;

let broker: KafkaCluster;
beforeEach(async () => {
  broker ??= await startKafka({
    listeners: { SASL: 'SASL_PLAINTEXT' },
    properties: {
      'authorizer.class.name': usesZooKeeper(DEFAULT_RELEASE)
        ? 'kafka.security.authorizer.AclAuthorizer'
        : 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS',
      'sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.sasl.plain.sasl.jaas.config':
        'org.apache.kafka.common.security.plain.PlainLoginModule required user_scorer="secret";',
    },
  });
});
afterAll(() => broker?.stop());

const acl = (operation, resourceType, resourceName, resourcePatternType = LITERAL) => ({
  operation,
  resourceType,
  resourceName,
  resourcePatternType,
  principal: 'User:scorer',
  host: '*',
  permissionType: AclPermissionTypes.ALLOW,
});

/** A stream whose user has the ACLs that docs/kafka.md lists, but for one. */
async function streamWithout(context, missing?: string, outputSettings = {}) {
  const login = { SASL_MECHANISM: 'plain', USERNAME: 'scorer', PASSWORD: 'secret' };
  const env = Object.fromEntries(Object.entries(login).map(([name, value]) => [`SCORELINE_KAFKA_${name}`, value]));
  const stream = kafkaStream(context, { ...env, SCORELINE_BROKERS: broker.brokersOn('SASL') });
  const { name, input, output, dead } = stream;
  const kafka = new Witness(broker.brokers);
  const acls = {
    input: acl(READ, TOPIC, input),
    group: acl(READ, GROUP, name),
    output: acl(WRITE, TOPIC, output),
    dead: acl(WRITE, TOPIC, dead),
    ids: acl(WRITE, TRANSACTIONAL_ID, `${name}:`, PREFIXED),
    ...(!isAtLeast(broker.release, '2.8') && { idempotence: acl(IDEMPOTENT_WRITE, CLUSTER, 'kafka-cluster') }),
  };
  const grant = (...granted) => kafka.admin((admin) => admin.createAcls({ acl: granted }));
  await grant(...Object.entries(acls).flatMap(([key, entry]) => (key === missing ? [] : [entry])));
  for (const topic of [input, output, dead]) await kafka.createTopic(topic, 1, topic === output ? outputSettings : {});
  return { ...stream, kafka, grant, login: env };
}

test.for(['exactly-once', 'at-least-once'])('the listed ACLs are enough for %s', async (guarantee, context) => {
  const { kafka, input, output, dead, once } = await streamWithout(context, guarantee === 'at-least-once' && 'ids');
  await kafka.write(input, [...numbered(10), 'poison']);
  await once({ guarantee });
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
  expect(await kafka.read(dead)).toHaveLength(1);
});

test.for([
  ['input', ({ input }) => `Read on the topic ${input}`],
  ['group', ({ name }) => `Read on the group ${name}`],
  ['output', ({ output }) => `Write on the topic ${output}`],
  ['dead', ({ dead }) => `Write on the topic ${dead}`],
  ['ids', ({ name }) => `Write on the transactional ids with the prefix "${name}:"`],
] as const)('a refusal names the missing ACL: %s', async ([missing, wording], context) => {
  const stream = await streamWithout(context, missing);
  await stream.kafka.write(stream.input, [...numbered(10), 'poison']);
  const refusal = async () => {
    const { status, stderr } = await stream.tryOnce();
    expect(stderr).toContain(`The user needs the ACL ${wording(stream)}.`);
    expect(status).toBe(1);
  };
  await refusal();
  // With Describe, the refusal comes from a later request.
  const { name, input, output, dead } = stream;
  const { DESCRIBE } = AclOperationTypes;
  const topics = [input, output, dead].map((topic) => acl(DESCRIBE, TOPIC, topic));
  await stream.grant(...topics, acl(DESCRIBE, GROUP, name), acl(DESCRIBE, TRANSACTIONAL_ID, name, PREFIXED));
  await refusal();
});

test('a topic that the user may not create is named, with the ACL', async (context) => {
  const { kafka, output, tryOnce } = await streamWithout(context);
  await kafka.deleteTopics(output);
  expect((await tryOnce()).stderr).toContain(`the ACL Create on the topic ${output}`);
});

test('snapshots name each ACL that they lack, and need no other', async (context) => {
  const { name, grant, login } = await streamWithout(context);
  const [topic, closing] = [`${name}.history`, new AbortController()];
  onTestFinished(() => closing.abort());
  const client = { settings: kafkaSettings(broker.brokersOn('SASL'), login), logger: silentLogger };
  const store = new KafkaSnapshots(name, client, closing.signal);
  const refusal = () => put(store, 'a').catch(({ message }) => message);
  await expect(textsIn(store)).rejects.toThrow(`the ACL Read on the topic ${topic}`);
  await grant(acl(READ, TOPIC, topic));
  await expect.poll(refusal, SLOWLY).toContain(`the ACL Create on the topic ${topic}`);
  await grant(acl(CREATE, TOPIC, topic));
  await expect.poll(refusal, SLOWLY).toContain(`the ACL Write on the topic ${topic}`);
  await grant(acl(WRITE, TOPIC, topic));
  await expect.poll(refusal, SLOWLY).toBeUndefined();
  expect(await textsIn(store)).toEqual(['a']);
});

test('losing the right to an unrelated topic does not disturb a group', async (context) => {
  const { kafka, name, input, output, grant, start } = await streamWithout(context);
  const unrelated = acl(READ, TOPIC, `${name}-unrelated`);
  await kafka.createTopic(unrelated.resourceName, 1);
  await grant(unrelated);
  const first = start();
  const joins = () => first.output.stderr.match(/Reading \d/g) ?? [];
  await expect.poll(joins, SLOWLY).toHaveLength(1);
  await kafka.admin((admin) => admin.deleteAcls({ filters: [unrelated] }));
  start();
  await expect.poll(joins, SLOWLY).toHaveLength(2);
  await kafka.write(input, numbered(5));
  await expect.poll(async () => numbersIn(await kafka.read(output)), SLOWLY).toEqual(range(0, 5));
  expect(first.child.exitCode).toBeNull();
});

test.for(['exactly-once', 'at-least-once'])(
  "with no right to read the output's settings, what it refuses is a dead letter, under %s",
  async (guarantee, context) => {
    const settings = { 'cleanup.policy': 'compact', 'max.message.bytes': 7000 };
    const { kafka, input, output, dead, once } = await streamWithout(context, undefined, settings);
    const sized = (n, length) => `key-${n}\t${JSON.stringify({ n, text: 'x'.repeat(length) })}`;
    await kafka.write(input, [sized(0, 1), sized(1, 6500), sized(2, 7500), '{"n":3}', sized(4, 1)], '-K', '\t');
    await once({ guarantee });
    expect([...new Set(numbersIn(await kafka.read(output)))]).toEqual([0, 1, 4]);
    const codes = (await kafka.read(dead)).map(({ headers }) => headers['scoreline-error-code']);
    expect(codes).toEqual(['RECORD_TOO_LARGE', 'NULL_VALUE']);
  },
);
