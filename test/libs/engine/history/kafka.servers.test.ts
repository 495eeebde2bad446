// @module-tag needs-kafka
import { expect, test } from 'vitest';
import { publishModel } from '../../../../libs/models/index.ts';
import { scratch } from '../../../support/index.ts';
import { SLOWLY } from '../../../support/kafka-streams.ts';
import { CARD_FEATURES, CARD_HOUR, expectFeatures, modelOf, payments, TWO_KEYS } from '../../../support/payments.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { drain, eventually, range, registryIn, startStream } from '../../../support/streams.ts';
import { Witness } from '../../../support/witness.ts';

const RECORDS = payments(900);
const PARTITIONS = 3;

async function setUp(context, ...models) {
  const [brokers, name, folder] = [testBrokers(context), uniqueName('history'), scratch()];
  const [kafka, registry] = [new Witness(brokers), await registryIn(folder)];
  for (const model of models) await publishModel(registry, 'm', model);
  await registry.promote('m', 'champion', 1);
  await kafka.createTopic(name, PARTITIONS);
  const specOf = (features, source = {}, rest = {}) => ({
    name,
    source: { type: 'kafka', topic: name, ...source },
    model: 'm@champion',
    keep: ['n', ...Object.keys(features)],
    sink: { type: 'kafka', topic: `${name}-out` },
    ...rest,
  });
  return {
    name,
    kafka,
    registry,
    drain: (...spec) => drain(folder, specOf(...spec), { registry, brokers }),
    start: (...spec) => startStream(folder, specOf(...spec), { registry, brokers }),
    /** With no keys, and each partition's share at once: only a merge by time puts them in order again. */
    async scatter(from, to) {
      for (const partition of range(PARTITIONS)) {
        const own = RECORDS.slice(from, to).filter(({ n }) => (n * n + (n >> 2)) % PARTITIONS === partition);
        await kafka.write(
          name,
          own.map((record) => JSON.stringify(record)),
          '-p',
          String(partition),
        );
      }
    },
    keyed: (from, to) =>
      kafka.write(
        name,
        RECORDS.slice(from, to).map((own) => `${own.card}|${JSON.stringify(own)}`),
        '-K|',
      ),
    async results(count) {
      await expect.poll(() => kafka.read(`${name}-out`).catch(() => []), SLOWLY).toHaveLength(count);
      const results = (await kafka.read(`${name}-out`)).map(({ value }) => JSON.parse(value));
      expect(new Set(results.map(({ values }) => values.n)).size).toBe(count);
      return results.sort((a, b) => a.values.n - b.values.n);
    },
  };
}

const statesOf = (...scorers) => scorers.map(({ stream }) => stream.stats().history?.[0]?.state);
const ownedBy = ({ stream }) => stream.stats().lag.length;

test('a backlog has the offline values through restarts, from a snapshot and with the snapshots deleted', async (context) => {
  const { name, kafka, scatter, drain, results } = await setUp(context, modelOf(TWO_KEYS));
  await scatter(0, 300);
  await drain(TWO_KEYS, {}, { trigger: { maxRecords: 17 } });
  await scatter(300, 600);
  expect((await drain(TWO_KEYS)).log).toContainEqual(expect.stringContaining('replaying 0 records: 600 events'));
  await kafka.deleteTopics(`${name}.history`);
  await scatter(600, 900);
  expect((await drain(TWO_KEYS)).log).toContainEqual(expect.stringContaining('replaying 600 records'));
  expectFeatures(await results(900), TWO_KEYS, RECORDS);
});

test('a snapshot is not used once the offsets have been moved back before it', async (context) => {
  const { name, kafka, scatter, drain } = await setUp(context, modelOf(TWO_KEYS));
  await scatter(0, 300);
  await drain(TWO_KEYS);
  await kafka.admin((admin) => admin.resetOffsets({ groupId: name, topic: name, earliest: true }));
  const { rows } = await drain(TWO_KEYS, {}, { sink: undefined });
  expect(rows).toHaveLength(300);
  expectFeatures(rows, TWO_KEYS, RECORDS);
});

test('a stream that starts at latest is warmed, and says how little history a short topic holds', async (context) => {
  const { name, kafka, scatter, keyed, start, results } = await setUp(context, modelOf(CARD_HOUR));
  await scatter(0, 280);
  const ends = await kafka.ends(name, 'read_committed');
  const partitions = ends.map((offset, partition) => ({ partition, offset: String(offset) }));
  await kafka.admin(async (admin) => {
    await admin.fetchTopicOffsets(name);
    await admin.deleteTopicRecords({ topic: name, partitions });
  });
  await scatter(280, 301);
  const scorer = await start(CARD_HOUR, { startingOffsets: 'latest' });
  await eventually(() => scorer.stream.notices).toEqual([expect.stringContaining('covers 20m of the 1h')]);
  await keyed(301, 302);
  expectFeatures(await results(1), CARD_HOUR, RECORDS.slice(280));
});

test('one scorer owns every partition, and a standby takes over with the history', async (context) => {
  const { scatter, start, results } = await setUp(context, modelOf(TWO_KEYS));
  await scatter(0, 300);
  const owner = await start(TWO_KEYS);
  await results(300);
  const standby = await start(TWO_KEYS);
  await eventually(() => standby.stream.stats().counters.events.rebalances).toBeGreaterThan(0);
  await eventually(() => [ownedBy(owner), ...statesOf(owner, standby)]).toEqual([PARTITIONS, 'ready', 'standby']);
  expect(owner.stream.stats().counters.events.restores).toBe(0);
  await Promise.all([standby.stop(), owner.stop()]);
  await scatter(300, 600);
  await start(TWO_KEYS);
  expectFeatures(await results(600), TWO_KEYS, RECORDS);
});

test('with keyedBy, scorers share the partitions, and each history moves with its partition', async (context) => {
  const { keyed, start, results } = await setUp(context, modelOf(CARD_FEATURES));
  await keyed(0, 300);
  const first = await start(CARD_FEATURES, { keyedBy: 'card' });
  await results(300);
  const second = await start(CARD_FEATURES, { keyedBy: 'card' });
  await eventually(() => [first, second].map(ownedBy).sort()).toEqual([1, 2]);
  await keyed(300, 600);
  await results(600);
  expect(second.stream.stats().history).toMatchObject([{ mode: 'shared', state: 'ready' }]);
  await first.stop();
  await keyed(600, 900);
  expectFeatures(await results(900), CARD_FEATURES, RECORDS);
});

test('a record whose key is not its keyedBy column is a dead letter, and a key in two partitions is reported', async (context) => {
  const { name, kafka, drain, results } = await setUp(context, modelOf(CARD_FEATURES));
  const line = (key, n) => `${key}|${JSON.stringify({ ...RECORDS[n], card: 'mine' })}`;
  await kafka.write(name, [line('mine', 0), line('other', 1), line('', 2), line('"mine"', 3)], '-K|', '-Z', '-p', '0');
  const { letters } = await drain(CARD_FEATURES, { keyedBy: 'card' });
  expect(letters.map(({ error }) => error.message)).toEqual([
    expect.stringMatching(/key is "other" and "card" is "mine", but source\.keyedBy says/),
    expect.stringContaining('The record has no key'),
  ]);
  expect((await results(2)).map(({ values }) => values.nth)).toEqual([1, 2]);
  for (const partition of ['0', '1']) await kafka.write(name, [line('mine', 4)], '-K|', '-p', partition);
  expect((await drain(CARD_FEATURES, { keyedBy: 'card' })).log).toContainEqual(
    expect.stringContaining('history is split'),
  );
});

test('the first version with windows gathers the partitions on one scorer, and is warmed before it serves', async (context) => {
  const { registry, scatter, keyed, start, results } = await setUp(context, modelOf({}), modelOf(CARD_HOUR));
  const scorers = [await start(CARD_HOUR), await start(CARD_HOUR)];
  await eventually(() => scorers.map(ownedBy).sort()).toEqual([1, 2]);
  await scatter(0, 300);
  await results(300);
  await registry.promote('m', 'champion', 2);
  await eventually(() => scorers.map(({ stream }) => stream.stats().models[0].version)).toEqual([2, 2]);
  await eventually(() => statesOf(...scorers).sort()).toEqual(['ready', 'standby']);
  await keyed(300, 400);
  expectFeatures((await results(400)).slice(300), CARD_HOUR, RECORDS);
  await registry.promote('m', 'champion', 1);
  await eventually(() => scorers.map(ownedBy).sort()).toEqual([1, 2]);
});

test('a stream with running totals restores its history too', async (context) => {
  const { scatter, drain } = await setUp(context, modelOf(TWO_KEYS));
  const totals = {
    sink: undefined,
    aggregate: { columns: { most: 'max(nth)' } },
    outputMode: 'complete',
    keep: undefined,
  };
  await scatter(0, 300);
  await drain({}, {}, totals);
  await scatter(300, 600);
  const counts = range(12).map((card) => RECORDS.slice(0, 600).filter((own) => own.card === `card-${card}`).length);
  expect((await drain({}, {}, totals)).rows.at(-1)).toEqual({ most: Math.max(...counts) });
});
