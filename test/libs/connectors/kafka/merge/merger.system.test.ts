// @module-tag needs-kafka
import { expect, test } from 'vitest';
import { silentLogger } from '../../../../../libs/core/index.ts';
import { Cluster, currentStableOffsets, kafkaSettings, listOffsets } from '../../../../../libs/kafka/index.ts';
import { range } from '../../../../support/kafka-streams.ts';
import { startProxiedKafka } from '../../../../support/proxied-kafka.ts';
import { Witness } from '../../../../support/witness.ts';
import { timed, timesIn, topicWithLog } from '../log-support.ts';

const PATIENTLY = { timeout: 180_000, interval: 250 };

test('causal order holds across three leaders, with slow fetches and with a leader that is deposed unawares', async (context) => {
  // With ZooKeeper, a broker that is isolated hears nothing more of who leads.
  const cluster = await startProxiedKafka({
    nodes: 3,
    release: '2.8.2',
    properties: { 'zookeeper.session.timeout.ms': 4000 },
  });
  context.onTestFinished(cluster.stop);
  const { kafka, topic, merging, read, producer } = await topicWithLog(context, 3, {
    brokers: cluster.brokers,
    via: cluster.brokersOn('PROXIED'),
  });
  const leaders = await kafka.leaders(topic);
  expect(new Set(leaders).size).toBe(3);
  const source = await merging({ resumeFrom: {} });
  const [stale, ...others] = cluster.nodes;

  let fetches = 0;
  for (const { proxy } of cluster.nodes) {
    proxy.listeners.add(({ name, link }) => {
      if (name !== 'Fetch' || fetches++ % 4 > 0) return;
      link.hold();
      setTimeout(() => link.release(), 150);
    });
  }
  const reading = read(source, 300);
  const sender = await producer();
  for (const [t, value] of timed(range(0, 300)).entries())
    await sender.send({ topic, messages: [{ partition: (t * t + (t >> 2)) % 3, value }] });
  expect((await reading).flatMap(timesIn)).toEqual(range(0, 300));

  // This client refreshes nothing by itself, so it is as a source is between two refreshes.
  const client = new Cluster({ settings: kafkaSettings(cluster.brokers), logger: silentLogger });
  context.onTestFinished(() => client.close());
  await client.watch([topic]);
  const moved = [{ topic, partition: leaders.indexOf(stale.id) }];
  const [{ offset: end }] = await listOffsets(client, moved, 'stable');
  cluster.isolate(stale.id);
  const witness = new Witness(others.map(({ address }) => address).join());
  await expect.poll(() => witness.leaders(topic), PATIENTLY).not.toContain(stale.id);
  await witness.write(topic, timed([300]), '-p', String(leaders.indexOf(stale.id)));
  await witness.write(topic, timed([301]), '-p', String(leaders.indexOf(others[0].id)));
  expect(await listOffsets(client, moved, 'stable'), 'from the deposed leader').toMatchObject([{ offset: end }]);
  expect(await client.retry(() => currentStableOffsets(client, moved))).toMatchObject([{ offset: end + 1 }]);
  expect((await read(source, 2)).flatMap(timesIn)).toEqual([300, 301]);
});
