// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, test } from 'vitest';
import { COMPRESSIONS } from '../../../../libs/kafka/index.ts';
import { kafkaStream, numbered, numbersIn, SLOWLY } from '../../../support/kafka-streams.ts';

const valuesOf = (records) => records.map(({ value }) => value);

test.for(COMPRESSIONS.slice(1))('%s is read from librdkafka, and written for it', async (compression, context) => {
  const { kafka, input, output, once } = kafkaStream(context);
  await kafka.write(input, numbered(3000), '-z', compression);
  await once({ sink: { compression } });
  expect(valuesOf(await kafka.read(output))).toEqual(numbered(3000));

  const debug = kafka.spawn('-C', '-t', output, '-e', '-q', '-d', 'fetch');
  debug.stdout.resume();
  expect(String(Buffer.concat(await debug.stderr.toArray()))).toContain(`, ${compression})`);
});

test('poison and tombstones are dead letters, byte for byte', async (context) => {
  const { kafka, input, dead, once } = kafkaStream(context);
  const poison = [Buffer.from('k:{"n":"\xff\xc0"}', 'latin1'), `k:{"n":${'['.repeat(100_000)}`, 'k:'];
  await kafka.write(input, [...poison, 'k:{"n":1}'], '-K', ':', '-Z');
  expect(await once()).toMatchObject({ out: 1, dead: 3 });
  const raw = (topic) => kafka.kcat(['-C', '-t', topic, '-c', '3', '-q', '-f', '%k %S %s\n']);
  expect(await raw(dead)).toEqual(await raw(input));
});

test('a bad record at the size limit still gets its letter, cut only if the topic is too small', async (context) => {
  for (const room of ['default', 'small']) {
    const { kafka, input, dead, once } = kafkaStream(context);
    if (room === 'small') await kafka.createTopic(dead, 1, { 'max.message.bytes': 10_000 });
    const largest = 'x'.repeat(1_048_588 - 72);
    await kafka.write(input, [largest], '-X', 'message.max.bytes=2000000');
    await once();
    const [{ value, headers }] = await kafka.read(dead);
    expect(value === (room === 'small' ? null : largest)).toBe(true);
    expect(headers['scoreline-truncated']).toBe(room === 'small' ? 'true' : undefined);
    expect(headers['scoreline-id']).toBe(`${input}:0:0`);
  }
});

test("a batch above the topic's limit is split, which stock kafkajs does not do", async (context) => {
  const { kafka, input, output, dead, once } = kafkaStream(context);
  await kafka.createTopic(output, 1, { 'max.message.bytes': 5000 });
  await kafka.write(input, [...numbered(2000), JSON.stringify({ n: 0, text: 'x'.repeat(6000) })]);
  await once({ select: ['n', 'text'] });
  expect((await kafka.read(output)).map(({ value }) => JSON.parse(value).n)).toEqual([...new Array(2000).keys()]);
  expect(await kafka.read(dead)).toMatchObject([{ headers: { 'scoreline-error-code': 'RECORD_TOO_LARGE' } }]);

  const stock = kafka.client().producer();
  await stock.connect();
  const sending = stock.send({ topic: output, messages: numbered(2000).map((value) => ({ value })) });
  await expect(sending.finally(() => stock.disconnect())).rejects.toMatchObject({ type: 'MESSAGE_TOO_LARGE' });
});

test.for([
  ['keeps its partition number where the topics are alike', 3, 'partition', 'input'],
  ['goes by its key, as in the Java client, where they differ', 5, 'partition', 'java'],
  ['goes by its key with partitionBy: key', 3, 'key', 'java'],
] as const)('a record %s', async ([, partitions, partitionBy, like], context) => {
  const { kafka, name, input, output, once } = kafkaStream(context);
  const topics = { input, java: `${name}-java` };
  const lines = numbered(200).map((value, key) => `key-${key}\t${value}`);
  await Promise.all([input, output, topics.java].map((t) => kafka.createTopic(t, t === input ? 3 : partitions)));
  await kafka.write(input, lines, '-K', '\t');
  await kafka.write(topics.java, lines, '-K', '\t', '-X', 'partitioner=murmur2');
  await once({ sink: { partitionBy } });
  const places = async (topic) => new Map((await kafka.read(topic)).map(({ key, partition }) => [key, partition]));
  expect(await places(output)).toEqual(await places(topics[like]));
});

test("a transaction that fails on a topic's new size limit teaches the sink that limit", async (context) => {
  const { kafka, input, output, dead, start } = kafkaStream(context);
  await Promise.all([input, output].map((topic) => kafka.createTopic(topic, 1)));
  await kafka.write(input, ['{"n":0}']);
  start();
  await expect.poll(() => kafka.read(output), SLOWLY).toHaveLength(1);

  const configEntries = [{ name: 'max.message.bytes', value: '2000' }];
  await kafka.admin((admin) => admin.alterConfigs({ resources: [{ type: 2, name: output, configEntries }] }));
  const resources = [{ type: 2, name: output, configNames: ['max.message.bytes'] }];
  await expect
    .poll(() => kafka.admin((admin) => admin.describeConfigs({ resources })), SLOWLY)
    .toMatchObject({ resources: [{ configEntries: [{ configValue: '2000' }] }] });
  await kafka.write(input, [JSON.stringify({ n: 1, text: 'x'.repeat(3000) }), '{"n":2}']);

  await expect.poll(async () => numbersIn(await kafka.read(output)), SLOWLY).toEqual([0, 2]);
  await expect
    .poll(() => kafka.read(dead), SLOWLY)
    .toMatchObject([{ headers: { 'scoreline-error-code': 'RECORD_TOO_LARGE' } }]);
});
