// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, it } from 'vitest';
import { createMetrics } from '../../../dist/libs/monitor/index.js';
import { PATIENT, startApi } from '../../support/api.ts';
import { payment, spending } from '../../support/api-fixtures.ts';
import { kafkaStream } from '../../support/kafka-streams.ts';

it("reports a stream's history through the API and the metrics, with a standby that takes over", async (context) => {
  const { name, input, output, kafka, env } = kafkaStream(context);
  const api = await startApi({ brokers: env.SCORELINE_BROKERS });
  await api.publish('m', spending());
  await kafka.createTopic(input, 1);
  const write = (...records: object[]) =>
    kafka.write(
      input,
      records.map((record) => JSON.stringify(record)),
    );
  await write(payment('a', 0, 1), payment('b', 0, 1), payment('a', 10, 1), payment('a', 5, 1), payment('b', 15, 1));

  const scorers = [createMetrics('test'), createMetrics('test')].map((metrics) => ({
    metrics,
    stop: api.startScorer([], metrics),
  }));
  const [source, sink] = [input, output].map((topic) => ({ type: 'kafka', topic }));
  await api.call('PUT', `streams/${name}`, { source, sink, model: 'm', history: { maxMegabytes: 64 } });
  const held = { state: 'ready', mode: 'one-owner', standbys: 1, keys: 2, events: 5, maxBytes: 64 * 2 ** 20 };
  await api.until(`streams/${name}`, {
    state: 'running',
    warnings: [expect.stringContaining('covers 15m of the 1h')],
    history: { versions: [{ ...held, coverage: { held: 900, needed: 3600, isTime: true } }], late: 1, incomplete: 0 },
  });

  const gauge = async ({ metrics }, metric: string) =>
    (await metrics.getSingleMetric(`scoreline_history_${metric}`).get()).values.map(({ value }) => value);
  const events = () => Promise.all(scorers.map((scorer) => gauge(scorer, 'events')));
  await expect.poll(async () => (await events()).sort(), PATIENT).toEqual([[0], [5]]);
  const [owner, standby] = (await events())[0][0] > 0 ? scorers : scorers.toReversed();
  expect([await gauge(owner, 'coverage_ratio'), await gauge(standby, 'coverage_ratio')]).toEqual([[0.25], []]);

  await owner.stop();
  await write(payment('c', 60, 1));
  await api.until(`streams/${name}`, {
    replicas: 1,
    warnings: [],
    history: {
      versions: [{ ...held, standbys: 0, keys: 3, events: 6 }],
      late: 0,
      restores: expect.toSatisfy((count) => count > 0),
    },
  });
});
