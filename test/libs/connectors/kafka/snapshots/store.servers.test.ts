// @module-tag needs-kafka
import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { KafkaSnapshots } from '../../../../../libs/connectors/kafka/snapshots/store.ts';
import { historyTopicOf } from '../../../../../libs/connectors/kafka/snapshots/topic.ts';
import { silentLogger } from '../../../../../libs/core/index.ts';
import { kafkaSettings } from '../../../../../libs/kafka/index.ts';
import { KafkaProxy } from '../../../../support/kafka-proxy.ts';
import { testBrokers, uniqueName } from '../../../../support/servers.ts';
import {
  chunksOf,
  digests,
  MB,
  NAME,
  NEVER,
  put,
  readAll,
  snapshotContract,
  textsIn,
} from '../../../../support/snapshot-contract.ts';
import { READ_COMMITTED, Witness } from '../../../../support/witness.ts';

const LOST = { code: 'DATA_LOSS' };

function setUp(context, group = uniqueName('group')) {
  const kafka = new Witness(testBrokers(context));
  const topic = historyTopicOf(group);
  const client = { settings: kafkaSettings(kafka.brokers, {}), logger: silentLogger };
  const closing = new AbortController();
  onTestFinished(async () => {
    closing.abort();
    if ((await kafka.leaders(topic)).length > 0) await kafka.deleteTopics(topic);
  });
  /** What compaction would leave: the size of each key's last value. */
  const live = async () => {
    const flags = ['-e', '-X', 'fetch.wait.max.ms=20', '-f', '%k %S\n', ...READ_COMMITTED];
    const lines = String(await kafka.kcat(['-C', '-t', topic, ...flags])).match(/.+/g) ?? [];
    const last = new Map(lines.map((line) => line.split(' ')));
    return [...last].map(([key, size]) => ({ key, size: Number(size) })).filter(({ size }) => size >= 0);
  };
  const liveBytes = async () => (await live()).reduce((sum, { size }) => sum + size, 0);
  return { kafka, topic, live, liveBytes, open: async () => new KafkaSnapshots(group, client, closing.signal) };
}

snapshotContract(setUp);

describe('in a topic that was made with one partition and small messages', () => {
  snapshotContract((context) => {
    const fixture = setUp(context);
    const made = fixture.kafka.createTopic(fixture.topic, 1, { 'max.message.bytes': 100_000 });
    return { ...fixture, open: () => made.then(fixture.open) };
  });
});

test('the first write makes a compacted topic, and listing does not', async (context) => {
  const group = uniqueName('group');
  const { kafka, open } = setUp(context, group);
  const store = await open();
  await store.list(NAME, NEVER);
  expect(await kafka.leaders(`${group}.history`)).toEqual([]);
  await put(store, 'a');
  expect(await kafka.leaders(`${group}.history`)).toHaveLength(2);
  const resources = [{ type: 2, name: `${group}.history`, configNames: ['cleanup.policy', 'segment.ms'] }];
  const described = await kafka.admin((admin) => admin.describeConfigs({ resources, includeSynonyms: false }));
  expect(described.resources[0].configEntries.map(({ configValue }) => configValue).sort()).toEqual([
    '600000',
    'compact',
  ]);
});

test('groups whose ids make no legal name each get a topic', async (context) => {
  const stem = uniqueName('group');
  const groups = [`${stem} a`, `${stem}/a`, `${stem}-a`, stem.padEnd(249, 'x'), stem.padEnd(248, 'x')];
  const stores = await Promise.all(groups.map((group) => setUp(context, group).open()));
  await Promise.all(stores.map((store, index) => put(store, groups[index])));
  expect(await Promise.all(stores.map((store) => textsIn(store)))).toEqual(groups.map((group) => [group]));
});

test('a topic of that name with other records is left alone', async (context) => {
  const { kafka, topic, open } = setUp(context);
  await kafka.createTopic(topic, 1);
  await kafka.write(topic, ['theirs']);
  await expect(put(await open(), 'a')).rejects.toThrow(/holds other records.*source.groupId/);
  expect(await kafka.read(topic)).toHaveLength(1);
});

test('a header that the topic cannot take names the setting', async (context) => {
  const { kafka, topic, open } = setUp(context);
  await kafka.createTopic(topic, 2, { 'max.message.bytes': 2000 });
  const store = await open();
  const writing = store.write(NAME, randomBytes(4000).toString('hex'), chunksOf('a'), NEVER);
  await expect(writing).rejects.toThrow(`Raise the max.message.bytes of ${topic}`);
  await put(store, 'b');
  expect(await textsIn(store)).toEqual(['b']);
});

test("a second writer's snapshots, in the midst of another's, damage nothing", async (context) => {
  const { open } = setUp(context);
  const [slow, quick] = [await open(), await open()];
  const chunks = [randomBytes(3 * MB), randomBytes(3 * MB)];
  const interrupt = async () => {
    for (const text of ['1', '2', '3']) await put(quick, text);
  };
  await slow.write(NAME, {}, chunksOf(chunks[0], interrupt, chunks[1]), NEVER);
  const [newest, older] = await quick.list(NAME, NEVER);
  expect(digests(await readAll(newest))).toEqual(digests(chunks));
  expect(older.header).toBe('3');
});

test('a snapshot whose writer fell silent is removed, and cannot be finished later', async (context) => {
  const { open, liveBytes } = setUp(context);
  const [frozen, next] = [await open(), await open()];
  onTestFinished(() => void vi.useRealTimers());
  const freeze = async () => {
    await put(next, '1');
    expect(await liveBytes()).toBeGreaterThan(18 * MB);
    vi.setSystemTime(Date.now() + 11 * 60_000);
    await put(next, '2');
    expect(await liveBytes()).toBeLessThan(1000);
  };
  await expect(frozen.write(NAME, {}, chunksOf(randomBytes(20 * MB), freeze), NEVER)).rejects.toThrow('held up');
  expect(await textsIn(next)).toEqual(['2', '1']);
});

test('a first listing waits out an outage, since the input may no longer hold that history', async (context) => {
  const group = uniqueName('group');
  const { kafka, open } = setUp(context, group);
  await put(await open(), 'a');
  const proxy = await KafkaProxy.start(Number(kafka.brokers.split(':').at(-1)));
  const closing = new AbortController();
  onTestFinished(() => closing.abort());
  onTestFinished(() => proxy.stop());
  const mend = proxy.cut();
  const client = { settings: kafkaSettings(`127.0.0.1:${proxy.port}`, {}), logger: { ...silentLogger, warn: mend } };
  expect(await textsIn(new KafkaSnapshots(group, client, closing.signal))).toEqual(['a']);
});

test('pieces that retention has removed are DATA_LOSS', async (context) => {
  const { kafka, topic, open } = setUp(context);
  await kafka.createTopic(topic, 2);
  const store = await open();
  await store.write(NAME, {}, chunksOf(randomBytes(3 * MB)), NEVER);
  await kafka.admin(async (admin) => {
 await admin.fetchTopicMetadata({ topics: [topic] });
 await admin.deleteTopicRecords({ topic, partitions: [{ partition: 1, offset: '1' }] });
});
  await expect(textsIn(store)).rejects.toMatchObject(LOST);
});

test('a topic that is deleted, between calls or during one, is made again', async (context) => {
  const { kafka, topic, open } = setUp(context);
  const [store, other] = [await open(), await open()];
  const remove = () => kafka.deleteTopics(topic);
  await put(store, '1');
  const [listed] = await other.list(NAME, NEVER);
  await remove();
  await expect(readAll(listed)).rejects.toMatchObject(LOST);
  expect(await textsIn(store)).toEqual([]);

  const replace = () => remove().then(() => put(other, 'theirs'));
  for (const midway of [remove, replace]) {
    const chunks = chunksOf(randomBytes(2 * MB), midway, randomBytes(2 * MB));
    await expect(store.write(NAME, {}, chunks, NEVER)).rejects.toMatchObject(LOST);
  }
  await put(store, '2');
  expect(await textsIn(other)).toEqual(['2', 'theirs']);
});
