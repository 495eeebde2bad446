// @module-tag needs-kafka
import { expect, type TestContext, test } from 'vitest';
import { silentLogger } from '../../../../../libs/core/index.ts';
import {
  Cluster,
  type ConsumerOptions,
  ensureTopic,
  GroupConsumer,
  kafkaSettings,
  type Position,
  StandaloneConsumer,
} from '../../../../../libs/kafka/index.ts';
import { SLOWLY, stockTransaction } from '../../../../support/kafka-streams.ts';
import { testBrokers, uniqueName } from '../../../../support/servers.ts';
import { Witness } from '../../../../support/witness.ts';

/** A topic of two partitions. Each of its consumers logs its callbacks, a position as `partition@offset`. */
function topicFor(context: TestContext) {
  const brokers = testBrokers(context);
  const topic = uniqueName('consumed');
  const connect = async () => {
    const cluster = new Cluster({ settings: kafkaSettings(brokers), logger: silentLogger });
    context.onTestFinished(() => cluster.close());
    await ensureTopic(cluster, topic, 'Read', { partitions: 2 });
    const events: string[] = [];
    const log = (event: string, parts: unknown[]) => void events.push([event, ...parts.toSorted()].join(' '));
    const options: ConsumerOptions = {
      cluster,
      topics: [topic],
      failOnDataLoss: true,
      stopAt: undefined,
      latestOffsets: undefined,
      onAssigned: (positions) =>
        log(
          'assigned',
          positions.map((at) => `${at.partition}@${at.offset}`),
        ),
      onRevoked: (partitions) =>
        log(
          'revoked',
          partitions.map((at) => at.partition),
        ),
      onChange: () => {},
      onRecreated: () => log('recreated', []),
      onError: (error) => log('error', [error]),
    };
    return { events, options };
  };
  const join = async () => {
    const { events, options } = await connect();
    const consumer = new GroupConsumer({
      ...options,
      groupId: topic,
      sessionTimeoutMs: 30_000,
      exactlyOnce: true,
      awaitCommitInFlight: async () => void events.push('commit awaited'),
      onCommitFault: async () => {},
    });
    await expect.poll(() => events.length, SLOWLY).toBeGreaterThan(0);
    return { consumer, events };
  };
  const at = (partition: number, offset: number): Position => ({ topic, partition, offset });
  return { kafka: new Witness(brokers), topic, connect, join, at };
}

test('a rebalance revokes the partitions once the commit in flight has settled, and closing does not', async (context) => {
  const { join } = topicFor(context);
  const { consumer, events } = await join();
  await join();
  const expected = ['assigned 0@0 1@0', 'commit awaited', 'revoked 0 1', expect.stringMatching(/^assigned [01]@0$/)];
  await expect.poll(() => events, SLOWLY).toEqual(expected);
  expect(consumer.rebalances).toBe(2);
  await consumer.close();
  expect(events).toEqual([...expected, 'commit awaited']);
});

test('a failed commit revokes the partitions, and assigns them at the committed offsets with no rebalance', async (context) => {
  const { kafka, topic, join, at } = topicFor(context);
  const { consumer, events } = await join();
  await kafka.write(topic, ['a', 'b'], '-p', '0');
  expect(await consumer.commit([at(0, 1)], [])).toBe(true);
  await stockTransaction(context, kafka, `${topic}:${topic}:0`);
  expect(await consumer.commit([at(0, 2)], [])).toBe(false);
  await expect
    .poll(() => events, SLOWLY)
    .toEqual(['assigned 0@0 1@0', 'commit awaited', 'revoked 0 1', 'assigned 0@1 1@0']);
  expect(consumer.rebalances).toBe(1);
});

test('a standalone consumer is assigned every partition when it opens, and later each new partition', async (context) => {
  const { kafka, topic, connect, at } = topicFor(context);
  const { events, options } = await connect();
  await kafka.write(topic, ['a', 'b'], '-p', '0');
  await new StandaloneConsumer(options).open([at(0, 1)]);
  expect(events).toEqual(['assigned 0@1 1@0']);
  await kafka.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 3 }] }));
  await expect.poll(() => events, SLOWLY).toEqual(['assigned 0@1 1@0', 'assigned 2@0']);
});
