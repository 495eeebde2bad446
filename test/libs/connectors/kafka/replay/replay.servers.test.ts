// @module-tag needs-kafka
import { expect, type TestContext, test } from 'vitest';
import { Random } from '../../../../../libs/core/index.ts';
import { range } from '../../../../support/kafka-streams.ts';
import { offsetsOf, timed, timesIn, topicWithLog } from '../log-support.ts';

async function opened(context: TestContext, partitions: number) {
  const fixture = await topicWithLog(context, partitions);
  const source = fixture.create({ failOnDataLoss: false });
  await source.open({ once: true, resumeFrom: {} });
  return { ...fixture, source };
}

test('any stretch between two batches is replayed in the order in which the stream read it', async (context) => {
  const { merging, write, read, replay } = await topicWithLog(context, 3);
  const random = new Random(7);
  for (const partition of range(0, 3))
    await write(partition, timed(range(0, 200).map((n) => n + 30 * random.next())), '-X', 'batch.num.messages=17');
  const source = await merging({ once: true });
  const batches = await read(source, undefined, 23);
  for (let first = 0; first < batches.length; first += 2) {
    const stretch = batches.slice(first, first + 1 + (first % 5));
    const [from, to] = [stretch[0].span().before, stretch.at(-1).span().after];
    const again = await replay(source, { from, to });
    expect(again.times).toEqual(stretch.flatMap(timesIn));
    expect([again.batches[0].span().before, again.batches.at(-1).span().after]).toEqual([from, to]);
    expect([again.truncated, again.records]).toEqual([[], again.times.length]);
  }
});

test('only the origins of `to` are read, with no aborted record, and replays may overlap', async (context) => {
  const { topic, source, write, replay, producer, at } = await opened(context, 2);
  await Promise.all([write(0, timed([1])), write(1, timed([9]))]);
  const transactions = await producer({ transactionalId: topic });
  for (const [t, end] of [
    [2, 'abort'],
    [3, 'commit'],
  ] as const) {
    const transaction = await transactions.transaction();
    await transaction.send({ topic, messages: [{ partition: 0, value: JSON.stringify({ t }) }] });
    await transaction[end]();
  }
  await write(0, timed([4, 5]));
  const replays = await Promise.all([
    replay(source, { to: at(6) }),
    replay(source, { from: at(1, 1), to: at(5, 1) }),
    replay(source, { from: at(1), to: at(3) }),
    replay(source, { from: at(6), to: at(6) }),
  ]);
  expect(replays.map(({ times }) => times)).toEqual([[1, 3, 4], [3], [], []]);
  expect(replays.flatMap(({ truncated }) => truncated)).toEqual([]);
  expect(offsetsOf(replays[1].batches[0].span().before)).toEqual([1, 1]);
});

test('records that are gone are reported, and the rest are read', async (context) => {
  const { kafka, topic, source, write, replay, at, removeBefore } = await opened(context, 2);
  await Promise.all([write(0, timed(range(0, 6))), write(1, timed([10]))]);
  await removeBefore(0, 3);
  const truncated = [`${topic}:0`];
  expect(await replay(source, { to: at(6, 1) })).toMatchObject({ times: [3, 4, 5, 10], truncated });
  expect(await replay(source, { from: at(2), to: at(5) })).toMatchObject({ times: [3, 4], truncated });
  expect(await replay(source, { from: at(3), to: at(5) })).toMatchObject({ times: [3, 4], truncated: [] });
  expect(await replay(source, { from: at(0), to: at(2) })).toMatchObject({ times: [], truncated });
  expect(await replay(source, { from: at(4), to: at(99) })).toMatchObject({ times: [4, 5], truncated });
  expect(await replay(source, { to: at(0, 0, 5) })).toMatchObject({ times: [], truncated: [`${topic}:2`] });

  const old = (await replay(source, { from: at(3), to: at(6) })).batches[0].span();
  await kafka.deleteTopics(topic);
  expect(await replay(source, { from: old.before, to: old.after })).toMatchObject({ times: [], truncated });
  await kafka.createTopic(topic, 2);
  await write(0, timed(range(20, 30)));
  // Topics have no ids before Kafka 2.8.
  if (old.after[truncated[0]].identity === undefined) return;
  expect(await replay(source, { from: old.before, to: old.after })).toMatchObject({ times: [], truncated });
  expect(await replay(source, { from: old.after, to: at(2) })).toMatchObject({ times: [20, 21], truncated });
});

test.for(['removed', 'deleted', 'made again'])(
  'a replay ends when its records are %s under it',
  async (loss, context) => {
    const { kafka, topic, source, write, at, removeBefore } = await opened(context, 1);
    await write(0, timed(range(0, 10)));
    const { batches, truncated } = await source.log.replay({ from: at(0), to: at(10), signal: context.signal });
    if (loss === 'removed') await removeBefore(0, 8);
    else await kafka.deleteTopics(topic);
    if (loss === 'made again') await kafka.createTopic(topic, 1);
    const times: number[] = [];
    for await (const batch of batches) times.push(...timesIn(batch));
    expect([times, [...truncated]]).toEqual([loss === 'removed' ? [8, 9] : [], [`${topic}:0`]]);
  },
);

test('a look back reads little more than it needs, in large batches, and says if the log is too short', async (context) => {
  const { topic, source, write, replay, at, removeBefore } = await opened(context, 1);
  const times = range(0, 300_000).map((n) => (n % 10 === 9 ? 4e12 : n));
  await write(0, timed(times), '-z', 'lz4');
  const back = await replay(source, { to: at(300_000), lookBack: 100_000 });
  expect(back.times).toEqual(times.slice(-back.records));
  expect(back.records).toBeGreaterThan(100_000);
  expect(back.records).toBeLessThan(110_000);
  expect(back.batches.length).toBeLessThan(10);

  await removeBefore(0, 290_000);
  expect(await replay(source, { to: at(300_000), lookBack: 5000 })).toMatchObject({ records: 10_000, truncated: [] });
  const short = await replay(source, { to: at(300_000), lookBack: 50_000 });
  expect(short).toMatchObject({ records: 10_000, truncated: [`${topic}:0`] });
});

test("a replay throws its signal's reason, and ends when the source is closed", async (context) => {
  const { source, write, at } = await opened(context, 1);
  await write(0, timed([1]));
  const [stop, reason] = [new AbortController(), new Error('enough')];
  const start = (signal: AbortSignal) => source.log.replay({ from: {}, to: at(1), signal });
  const [stopped, closed] = [await start(stop.signal), await start(context.signal)];
  const waiting = stopped.batches[Symbol.asyncIterator]().next();
  stop.abort(reason);
  await expect(waiting).rejects.toBe(reason);
  await expect(start(stop.signal)).rejects.toBe(reason);
  const cut = expect(closed.batches[Symbol.asyncIterator]().next()).rejects.toThrow('closed');
  await source.close();
  await cut;
});
