// @module-tag needs-kafka
import { expect, test } from 'vitest';
import type { Offsets, Source } from '../../../../libs/connectors/index.ts';
import { range, SLOWLY } from '../../../support/kafka-streams.ts';
import { commit, eventTimes, offsetsOf, timed, timesIn, topicWithLog } from './log-support.ts';

function startsOf(source: Source): Offsets[] {
  const starts: Offsets[] = [];
  source.log.onStart((offsets) => starts.push(offsets));
  return starts;
}

const sharesOf = (...starts: Offsets[][]) => starts.map((own) => own.length > 0 && Object.keys(own.at(-1)).length);

test.for([
  ['in a group', undefined],
  ['with stored positions', {}],
] as const)('spans follow on across markers, and can be asked for late, %s', async ([, resumeFrom], context) => {
  const { kafka, topic, create, producer, write } = await topicWithLog(context, 2);
  const source = create();
  const starts = startsOf(source);
  expect(source.log.committed()).toBeUndefined();
  await source.open({ once: false, resumeFrom });
  const next = async () => {
    const batch = await source.next({ maxRecords: 100, signal: context.signal });
    expect(await commit(source, batch)).toBe('committed');
    return batch;
  };
  await write(0, timed([1, 2]));
  const first = await next();
  const transaction = await (await producer({ transactionalId: topic })).transaction();
  await transaction.send({ topic, messages: [{ partition: 0, value: '{}' }] });
  await transaction.abort();
  expect((await next()).length).toBe(0);
  expect(offsetsOf(source.log.committed())).toEqual([2, 0]);
  await write(1, timed([3]));
  const second = await next();

  const { identity } = first.ranges[0];
  expect(starts).toEqual([{ [`${topic}:0`]: { offset: 0, identity }, [`${topic}:1`]: { offset: 0, identity } }]);
  expect(first.span().before).toEqual(starts[0]);
  expect(offsetsOf(first.span().after)).toEqual([2, 0]);
  expect(second.span().before).toEqual(first.span().after);
  expect(offsetsOf(second.span().after)).toEqual(await kafka.ends(topic, 'read_committed'));
  expect(source.log.committed()).toEqual(second.span().after);
  expect(source.log.partitionedByKey).toBe(true);
});

test("offsets that another tool committed get the topic's identity", async (context) => {
  const { kafka, topic, create, write, read } = await topicWithLog(context, 1);
  await write(0, timed([1, 2, 3]));
  await kafka.admin((admin) =>
    admin.setOffsets({ groupId: topic, topic, partitions: [{ partition: 0, offset: '2' }] }),
  );
  const source = create();
  await source.open({ once: true });
  const [batch] = await read(source);
  expect(batch.span().before).toEqual({ [`${topic}:0`]: { offset: 2, identity: batch.ranges[0].identity } });
});

test('one member owns every partition while standbys come and go, and a standby takes over', async (context) => {
  const { create, write, read, lines } = await topicWithLog(context, 3);
  const join = async (asks: boolean) => {
    const source = create();
    const starts = startsOf(source);
    if (asks) await source.log.requireSoleOwner({});
    await source.open({ once: false });
    await expect.poll(() => starts.length, SLOWLY).toBeGreaterThan(0);
    return { source, starts };
  };
  // It never asks, so it keeps the partitions only because it has them.
  const owner = await join(false);
  await write(2, timed([1, 2]));
  await read(owner.source, 2);
  const others = [await join(true), await join(false), await join(true)];
  await others.pop().source.close();
  await expect.poll(() => owner.starts.length, SLOWLY).toBe(5);
  expect(owner.starts.map((offsets) => Object.keys(offsets).length)).toEqual([3, 3, 3, 3, 3]);
  expect(others.flatMap(({ starts }) => starts).flatMap(Object.keys)).toEqual([]);
  expect(lines).toContainEqual(expect.stringMatching(/^Standing by in the group/));

  await owner.source.close();
  await expect.poll(() => offsetsOf(others[0].starts.at(-1)), SLOWLY).toEqual([0, 0, 2]);
});

test('a change of mode joins the group again and voids the batch in hand, and a change of times does not', async (context) => {
  const { create, write, read } = await topicWithLog(context, 2);
  const [a, b] = [create(), create()];
  const starts = [a, b].map(startsOf);
  await Promise.all([a.open({ once: false }), b.open({ once: false })]);
  await expect.poll(() => sharesOf(...starts), SLOWLY).toEqual([1, 1]);
  await Promise.all([write(0, timed([1, 3])), write(1, timed([2, 4]))]);
  const [committed] = await read(a, 1);
  const inHand = await a.next({ maxRecords: 1, signal: context.signal });
  expect(inHand.span().isVoid()).toBe(false);

  await a.log.requireSoleOwner({});
  expect([committed.span().isVoid(), inHand.span().isVoid()]).toEqual([false, true]);
  expect(a.beginCommit(inHand)).toBeUndefined();
  await expect.poll(() => sharesOf(...starts), SLOWLY).toEqual([2, 0]);
  const { rebalances } = a.counters();
  await a.log.requireSoleOwner({ eventTimes });
  expect((await read(a, 3)).flatMap(timesIn)).toEqual([1, 2, 3, 4].filter((t) => t !== timesIn(committed)[0]));
  expect(a.counters().rebalances).toBe(rebalances);

  await a.log.requireSoleOwner(undefined);
  await expect.poll(() => sharesOf(...starts), SLOWLY).toEqual([1, 1]);
});

test('a sole owner at once ends the transaction that a member left open while partitions were shared', async (context) => {
  const { kafka, topic, create, producer } = await topicWithLog(context, 3);
  const open = await (await producer({ transactionalId: `${topic}:${topic}:2` })).transaction();
  await open.send({ topic, messages: [{ partition: 0, value: '{}' }] });
  for (const source of range(0, 4).map(() => create({}, true))) {
    await source.log.requireSoleOwner({});
    await source.open({ once: false });
  }
  await expect.poll(() => kafka.ends(topic, 'read_committed'), { timeout: 20_000 }).toEqual([2, 0, 0]);
});

test('once runs that start together read every record once between them', async (context) => {
  const { merging, write, read } = await topicWithLog(context, 2);
  await Promise.all([write(0, timed(range(0, 50))), write(1, timed(range(50, 100)))]);
  const drain = async () => {
    const source = await merging({ once: true });
    const batches = await read(source, undefined, 10);
    await source.close();
    return batches.flatMap(timesIn);
  };
  const times = (await Promise.all([drain(), drain(), drain()])).flat();
  expect(times.sort((a, b) => a - b)).toEqual(range(0, 100));
});

test('the once run of a standby ends when the owner has read its records, or takes over what the owner left', async (context) => {
  const { merging, write, read, lines } = await topicWithLog(context, 2);
  await write(0, timed([1, 2]));
  const owner = await merging({ once: true });
  await read(owner, 1);
  const early = await merging({ once: true });
  await write(1, timed([3]));
  const late = await merging({ once: true });
  const [ofEarly, ofLate] = [read(early), read(late)];
  await expect.poll(() => late.log.committed(), SLOWLY).toEqual({});
  expect((await read(owner)).flatMap(timesIn)).toEqual([2]);
  expect(await ofEarly).toEqual([]);
  await early.close();
  await owner.close();
  expect((await ofLate).flatMap(timesIn)).toEqual([3]);
  expect(lines.join()).not.toMatch(/committed nothing/);
});
