// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, type TestContext, test } from 'vitest';
import type { EventTimes } from '../../../../../libs/connectors/index.ts';
import type { KafkaBatch } from '../../../../../libs/connectors/kafka/batch.ts';
import { Random, ScorelineError } from '../../../../../libs/core/index.ts';
import { sliceAt } from '../../../../../libs/frame/index.ts';
import { headersAt } from '../../../../../libs/kafka/index.ts';
import { proxiedStream, range, SLOWLY } from '../../../../support/kafka-streams.ts';
import { eventTimes, offsetsOf, timed, timesFrom, timesIn, topicWithLog } from '../log-support.ts';
import { referenceOrder } from './reference.ts';

async function proxied(context: TestContext, partitions: number) {
  const { env, sent, edit } = await proxiedStream(context);
  return { ...(await topicWithLog(context, partitions, { via: env.SCORELINE_BROKERS })), sent, edit };
}

test.for([7, 10_000])('a backlog comes in the stated order and whole, in batches of %i', async (most, context) => {
  const { kafka, topic, merging, read, write } = await topicWithLog(context, 4);
  const random = new Random(most);
  const timeOf = (n: number) => (n % 97 === 5 ? 4e12 : n % 89 === 3 ? 'none' : n + 9 * random.next());
  for (const [partition, codec] of ['none', 'lz4', 'gzip'].entries()) {
    const lines = range(0, 300).map((n) => `${n % 3 ? `key${n}` : ''}\t${JSON.stringify({ t: timeOf(n) })}`);
    await write(partition, lines, '-K', '\t', '-Z', '-z', codec, '-H', `codec=${codec}`, '-X', 'batch.num.messages=11');
  }
  const witnessed = await kafka.read(topic);
  const partitions = range(0, 4).map((partition) => witnessed.filter((record) => record.partition === partition));
  const times = partitions.map((records) =>
    records.map(({ value }) => ({ time: Number(JSON.parse(value).t), timestamp: 0 })),
  );
  const expected = referenceOrder(times).map((partition) => partitions[partition].shift());

  const source = await merging();
  const batches = await read(source, 900, most);
  const rows = batches.flatMap((batch: KafkaBatch) =>
    range(0, batch.length).map((row) => ({
      partition: batch.endPositions[batch.ids.prefixOf[row]].partition,
      offset: batch.ids.numbers[row],
      key: sliceAt(batch.keys, row)?.toString() ?? null,
      value: String(batch.original(row)),
      headers: Object.fromEntries(headersAt(batch.records.headers, row).map(([name, value]) => [name, String(value)])),
    })),
  );
  // Two records with no time, or the same absurd one, are told apart by timestamps that the witness does not give.
  const isOrdinary = ({ value }) => JSON.parse(value).t < 1e6;
  expect(rows.filter(isOrdinary)).toEqual(expected.filter(isOrdinary));
  expect(new Set(rows)).toEqual(new Set(witnessed));
  const handedOut = [0, 0, 0, 0];
  for (const batch of batches as KafkaBatch[]) {
    expect(batch.length).toBeLessThanOrEqual(most);
    for (const range of batch.ids.prefixOf) handedOut[batch.endPositions[range].partition]++;
    expect(offsetsOf(batch.span().after)).toEqual(handedOut);
  }
  expect([...source.lag().values()]).toEqual([0, 0, 0, 0]);
});

test("without event times, records are merged by Kafka's timestamps", async (context) => {
  const { topic, create, producer, read } = await topicWithLog(context, 2);
  const now = Date.now();
  const messages = range(0, 40).map((t) => ({
    partition: t % 3 ? 0 : 1,
    timestamp: String(now + t),
    value: `{"t":${t}}`,
  }));
  await (await producer()).send({ topic, messages });
  const source = create();
  await source.log.requireSoleOwner({});
  await source.open({ once: true });
  expect((await read(source)).flatMap(timesIn)).toEqual(range(0, 40));
});

test('a record waits for an earlier one that was acknowledged but cannot be fetched, and an idle stream asks nothing', async (context) => {
  const { merging, write, read, sent, edit } = await proxied(context, 2);
  const source = await merging();
  await write(0, timed([1]));
  await read(source, 1);
  let damaged = 0;
  edit('Fetch', (reply) => {
    if (!reply.includes('"held"')) return;
    reply[reply.indexOf('"held"')] = 0;
    damaged++;
  });
  await write(0, timed([2], { held: true }));
  await write(1, timed([3]));
  const reading = read(source, 2);
  await expect.poll(() => damaged, SLOWLY).toBeGreaterThan(7);
  edit('Fetch', () => {});
  expect((await reading).flatMap(timesIn)).toEqual([2, 3]);

  void source.next({ maxRecords: 1, signal: context.signal });
  const [listings, fetches] = [sent('ListOffsets').length, sent('Fetch').length];
  await expect.poll(() => sent('Fetch').length, SLOWLY).toBeGreaterThan(fetches + 3);
  expect(sent('ListOffsets')).toHaveLength(listings);
});

test('a partition that must wait is not fetched far ahead, nor held up by a long poll when it goes on', async (context) => {
  const { merging, write, read, edit } = await proxied(context, 3);
  const padding = 'x'.repeat(1000);
  await write(0, timed(range(0, 10_000), { padding }));
  await write(1, timed(range(10_000, 40_000), { padding }));
  let [fetched, longPolls] = [0, 0];
  edit('Fetch', (reply) => {
    fetched += reply.length;
    if (reply.length < 1000 && fetched < 40e6) longPolls++;
  });
  const source = await merging();
  const first = await read(source, 10_000);
  expect(fetched).toBeLessThan(20e6);
  const rest = await read(source, 30_000);
  expect([...first, ...rest].flatMap(timesIn)).toEqual(range(0, 40_000));
  expect(longPolls).toBe(0);
  expect(Math.max(...rest.map((batch) => batch.length))).toBeLessThanOrEqual(4 * 1024 + 100);
});

test('waiting records are timed again, and a failure to time them is waited out', async (context) => {
  const { merging, write, read, lines } = await topicWithLog(context, 2);
  await write(
    0,
    range(0, 4).map((n) => JSON.stringify({ t: 2 * n, u: 10 + n })),
  );
  await write(
    1,
    range(0, 4).map((n) => JSON.stringify({ t: 2 * n + 1, u: n })),
  );
  const source = await merging();
  expect((await read(source, 2)).flatMap(timesIn)).toEqual([0, 1]);
  let failures = 2;
  const flaky: EventTimes = async (records) => {
    if (failures-- > 0) throw new ScorelineError('KAFKA_UNAVAILABLE', 'not now');
    return timesFrom('u')(records);
  };
  await source.log.requireSoleOwner({ eventTimes: flaky });
  expect((await read(source, 6)).flatMap(timesIn)).toEqual([3, 5, 7, 2, 4, 6]);
  expect(lines).toContainEqual(expect.stringMatching(/records' times.*not now/));
});

test('a stream that stores its positions starts and stops merging in its one session, and takes on new partitions', async (context) => {
  const { kafka, topic, create, write, read } = await topicWithLog(context, 2);
  await write(0, timed([0, 2, 4, 6]));
  await write(1, timed([1, 3, 5, 7]));
  const source = create();
  await source.open({ once: false, resumeFrom: {} });
  const batches = await read(source, 1);
  await source.log.requireSoleOwner({ eventTimes });
  batches.push(...(await read(source, 4)));
  expect(batches.flatMap(timesIn).slice(1)).toEqual(range(0, 5).filter((t) => t !== timesIn(batches[0])[0]));

  await kafka.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 3 }] }));
  await write(2, timed([8]));
  await write(0, timed([9, 10, 11]));
  batches.push(...(await read(source, 5)));
  expect(batches.flatMap(timesIn).slice(5)).toEqual(range(5, 10));

  await source.log.requireSoleOwner(undefined);
  await write(1, timed([12]));
  batches.push(...(await read(source, 3)));
  expect(batches.flatMap(timesIn).slice(10)).toEqual([10, 11, 12]);
  expect(batches.slice(1).map((batch) => batch.span().before)).toEqual(
    batches.slice(0, -1).map((batch) => batch.span().after),
  );
  expect(offsetsOf(source.log.committed())).toEqual([7, 5, 1]);
});

test('with failOnDataLoss: false the merge goes on past removed records, and into a topic that is made again', async (context) => {
  const { kafka, topic, merging, write, read, removeBefore } = await topicWithLog(context, 2);
  await write(0, timed([0, 2, 4, 6]));
  await write(1, timed([1, 3, 5]));
  await removeBefore(0, 2);
  const source = await merging({ resumeFrom: { [`${topic}:0`]: 0 } }, { failOnDataLoss: false });
  expect((await read(source, 5)).flatMap(timesIn)).toEqual([1, 3, 4, 5, 6]);
  await kafka.deleteTopics(topic);
  await kafka.createTopic(topic, 2);
  await write(1, timed([7]));
  await write(0, timed([8]));
  expect((await read(source, 2)).flatMap(timesIn).sort()).toEqual([7, 8]);
  expect(offsetsOf(source.log.committed())).toEqual([1, 1]);
});

test('a member that needs a sole owner stops if the leader does not know of one', async (context) => {
  const { merging, write, read, edit } = await proxied(context, 2);
  await write(0, timed([1]));
  // The flag is the last byte of the assignment, which ends the reply.
  edit('SyncGroup', (reply) => void reply.fill(0, reply.length - 1));
  await expect(read(await merging(), 1)).rejects.toThrow(/led by a scorer of an earlier release/);
});
