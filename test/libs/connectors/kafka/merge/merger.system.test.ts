// @module-tag needs-kafka
import { expect, test } from 'vitest';
import { range } from '../../../../support/kafka-streams.ts';
import { startProxiedKafka } from '../../../../support/proxied-kafka.ts';
import { Witness } from '../../../../support/witness.ts';
import { timed, timesIn, topicWithLog } from '../log-support.ts';

const PATIENTLY = { timeout: 180_000, interval: 250 };

test('causal order holds across three leaders, with slow fetches and with a leader that is deposed unawares', async (context) => {
  const properties = {
    'broker.session.timeout.ms': 4000,
    'broker.heartbeat.interval.ms': 500,
    'zookeeper.session.timeout.ms': 4000,
  };
  const cluster = await startProxiedKafka({ nodes: 3, properties });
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

  // The source hears of the new leader from no broker until it asks where the partitions end.
  const held = [];
  const holdMetadata = ({ name, link }) => {
    if (name === 'Metadata') {
      link.hold();
      held.push(link);
    }
  };
  for (const { proxy } of others) proxy.listeners.add(holdMetadata);
  cluster.isolate(stale.id);
  const witness = new Witness(others.map(({ address }) => address).join());
  await expect.poll(() => witness.leaders(topic), PATIENTLY).not.toContain(stale.id);
  await witness.write(topic, timed([300]), '-p', String(leaders.indexOf(stale.id)));
  await witness.write(topic, timed([301]), '-p', String(leaders.indexOf(others[0].id)));
  stale.proxy.listeners.add(({ name }) => {
    if (name !== 'ListOffsets') return;
    for (const { proxy } of others) proxy.listeners.delete(holdMetadata);
    for (const link of held.splice(0)) void link.release();
  });
  expect((await read(source, 2)).flatMap(timesIn)).toEqual([300, 301]);
});
