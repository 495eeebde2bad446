// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, test } from 'vitest';
import { DEFAULT_RELEASE, isAtLeast } from '../../../../deploy/local/index.ts';
import { numbered, numbersIn, proxiedStream, range, SLOWLY, stockTransaction } from '../../../support/kafka-streams.ts';

/** An open transaction, of a stock producer, that holds an offset for the stream's group. */
async function holdOffset(context, { kafka, name, input }, offset: number, metadata?: string) {
  const transaction = await stockTransaction(context, kafka, `${name}-stock`);
  const partitions = [{ partition: 0, offset: String(offset), metadata }];
  await transaction.sendOffsets({ consumerGroupId: name, topics: [{ topic: input, partitions }] });
  return transaction;
}

const committedBy = ({ kafka, name, input }) =>
  kafka.admin(async (admin) => (await admin.fetchOffsets({ groupId: name, topics: [input] }))[0].partitions[0]);

test('a new owner waits for a transaction that may yet move its offsets', async (context) => {
  const stream = await proxiedStream(context);
  const { kafka, input, output, sent, once } = stream;
  await kafka.write(input, numbered(10));
  const transaction = await holdOffset(context, stream, 5);
  const running = once();
  await expect.poll(() => sent('OffsetFetch').length + sent('Produce').length, SLOWLY).toBeGreaterThan(1);
  await transaction.commit();
  await running;
  expect(numbersIn(await kafka.read(output))).toEqual(range(5, 10));
});

test('a plain commit that arrives late cannot move the offsets back', async (context) => {
  const stream = await proxiedStream(context);
  const { kafka, input, proxy, sent, start } = stream;
  await kafka.write(input, numbered(10));
  proxy.listeners.add(({ name, link }) => {
    if (name !== 'OffsetCommit' || sent(name).length > 1) return;
    link.hold();
    link.hangUp();
  });
  start({ guarantee: 'at-least-once', trigger: { maxRecords: 4 } });
  await expect.poll(() => committedBy(stream), SLOWLY).toMatchObject({ offset: '10' });
  await sent('OffsetCommit')[0].link.release();
  expect(await committedBy(stream)).toMatchObject({ offset: '10' });
});

test('a member whose commit failed claims no id until it knows that it has not been replaced', async (context) => {
  const { kafka, input, requests, edit, sent, once } = await proxiedStream(context);
  await kafka.write(input, numbered(1));
  const [afterThrottleTime, illegalGeneration] = [12, 22];
  const replaced = () => sent('EndTxn').length > 0 && sent('SyncGroup').length === 1;
  edit('EndTxn', (_, { link }) => replaced() && link.close());
  edit('Heartbeat', (reply) => replaced() && reply.writeInt16BE(illegalGeneration, afterThrottleTime));
  await once();
  const names = requests.slice(requests.indexOf(sent('EndTxn')[0])).map(({ name }) => name);
  expect(names.filter((name) => /JoinGroup|InitProducerId/.test(name))).toEqual(['JoinGroup', 'InitProducerId']);
});

test("an offset that outlived its topic is known by the topic's id", async (context) => {
  if (!isAtLeast(DEFAULT_RELEASE, '2.8')) context.skip('Topics have no ids');
  const stream = await proxiedStream(context);
  const { kafka, input, once, tryOnce } = stream;
  await kafka.write(input, numbered(10));
  await once();
  const { metadata } = await committedBy(stream);
  await kafka.deleteTopics(input);
  await kafka.createTopic(input, 1);
  await kafka.write(input, numbered(100));
  await (await holdOffset(context, stream, 10, metadata)).commit();
  expect((await tryOnce()).stderr).toMatch(/made again.*DATA_LOSS/);
});
