// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, test, vi } from 'vitest';
import { silentLogger } from '../../../../libs/core/index.ts';
import { Cluster } from '../../../../libs/kafka/client/cluster/cluster.ts';
import { GroupMember } from '../../../../libs/kafka/client/group/member.ts';
import { TransactionalProducer } from '../../../../libs/kafka/client/producer/transactions.ts';
import { kafkaSettings } from '../../../../libs/kafka/index.ts';
import { kafkaStream, numbered } from '../../../support/kafka-streams.ts';

async function connect(context, brokers) {
  const cluster = new Cluster({ settings: kafkaSettings(brokers), logger: silentLogger });
  context.onTestFinished(() => cluster.close());
  await cluster.connect();
  return cluster;
}

test('a member of a past generation cannot commit, while a stock producer needs no standing at all', async (context) => {
  const { kafka, name, input } = kafkaStream(context);
  await kafka.createTopic(input, 1);
  const cluster = await connect(context, kafka.brokers);
  const member = new GroupMember(cluster, name, [input], 30_000);
  const past = await cluster.retry(() => member.join());
  await member.leave();
  await cluster.retry(() => new GroupMember(cluster, name, [input], 30_000).join());

  const producer = await cluster.retry(() => TransactionalProducer.claim(cluster, name, name));
  const commit = producer.commit([], past, [{ topic: input, partition: 0, offset: 5 }], cluster.closed);
  await expect(commit).rejects.toThrow(/UNKNOWN_MEMBER_ID|ILLEGAL_GENERATION/);

  const stock = kafka.client().producer({ transactionalId: `${name}-stock` });
  context.onTestFinished(() => stock.disconnect());
  await stock.connect();
  const transaction = await stock.transaction();
  const topics = [{ topic: input, partitions: [{ partition: 0, offset: '5' }] }];
  await transaction.sendOffsets({ consumerGroupId: name, topics });
  await expect(transaction.commit()).resolves.toBeUndefined();
});

test("an idle connection sets no timers, and the user's own kafkajs is left as it was", async (context) => {
  const { kafka } = kafkaStream(context);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
  context.onTestFinished(() => void vi.useRealTimers());
  await connect(context, kafka.brokers);
  expect(vi.getTimerCount()).toBe(0);
  await kafka.admin(async (admin) => {
    await admin.listTopics();
    await vi.advanceTimersByTimeAsync(50);
    expect(vi.getTimerCount(), 'the stock queue re-arms its timer for ever').toBeGreaterThan(0);
  });
});

test('on a healthy broker, hundreds of transactions in a row all commit at the first try', async (context) => {
  const stream = kafkaStream(context);
  await stream.kafka.createTopic(stream.input, 1);
  await stream.kafka.write(stream.input, numbered(400));
  const { stdout, stderr } = await stream.tryOnce({ trigger: { maxRecords: 1 } });
  expect(JSON.parse(stdout).out).toBe(400);
  expect(stderr).not.toContain('A commit failed');
});
