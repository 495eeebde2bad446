// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, onTestFinished, test } from 'vitest';
import { ScorerService } from '../../../dist/services/scorer/service.js';
import { Random, silentLogger } from '../../../libs/core/index.ts';
import { statusDocuments } from '../../../libs/engine/status.ts';
import { publishModel } from '../../../libs/models/index.ts';
import { createMetrics } from '../../../libs/monitor/index.ts';
import { openRegistry } from '../../../libs/registry/index.ts';
import { createApi } from '../../../services/api/api.ts';
import { customers, fitBuyers, MINUTE } from '../../support/customers.ts';
import { scratch } from '../../support/index.ts';
import { testBrokers, testRegistry, uniqueName } from '../../support/servers.ts';
import { Witness } from '../../support/witness.ts';

const PATIENT = { timeout: 90_000, interval: 200 };

/** An API and two scorers, with a good model as version 1 and one that learned the opposite as version 2. */
async function startServices(context, training) {
  const [brokers, logger] = [testBrokers(context), silentLogger];
  const registryLocation = testRegistry(context);
  const registry = await openRegistry(registryLocation, { logger });
  const contrary = training.map((row) => ({ ...row, buys: row.buys === 'yes' ? 'no' : 'yes' }));
  for (const rows of [training, contrary]) await publishModel(registry, 'buyers', await fitBuyers(rows));
  const stopping = new AbortController();
  const service = { registry, registryLocation, brokers, logger, dataDir: scratch(), signal: stopping.signal };
  const api = await createApi({ ...service, metrics: createMetrics(''), guard: {} });
  const scorers = [1, 2].map(() => new ScorerService({ ...service, metrics: createMetrics(''), files: [] }).run());
  onTestFinished(async () => {
    stopping.abort();
    await Promise.all([...scorers, api.close()]);
    await registry.close();
  });
  return { api, statuses: () => statusDocuments(registry).list() };
}

async function writeAt(kafka: Witness, topic: string, time: number, row: object) {
  const producer = kafka.client().producer();
  await producer.connect();
  await producer.send({ topic, messages: [{ value: JSON.stringify(row), timestamp: String(time) }] });
  await producer.disconnect();
}

test('the API shows live accuracy and drift, added up over two scorers', async (context) => {
  const kafka = new Witness(testBrokers(context));
  const random = new Random(1);
  const { api, statuses } = await startServices(context, customers(random, 2000));
  const name = uniqueName('live');
  const [source, outcomes, sink, shadowSink] = ['in', 'labels', 'out', 'shadow'].map((suffix) => ({
    type: 'kafka',
    topic: `${name}-${suffix}`,
  }));
  await Promise.all([kafka.createTopic(source.topic, 2), kafka.createTopic(outcomes.topic, 1)]);
  const send = ({ topic }, rows, partition = 0) =>
    kafka.write(
      topic,
      rows.map((row) => JSON.stringify(row)),
      '-p',
      String(partition),
    );
  const url = `/api/v1/streams/${name}`;
  const view = async () => (await api.inject(url)).json();

  // One label in ten is against the rule that the model has learned.
  const rows = customers(random, 600).map((row, customer) => ({ ...row, customer }));
  const labels = rows.map(({ customer, buys }) => ({ customer, buys: customer % 10 === 0 ? 'maybe' : buys }));
  await writeAt(kafka, outcomes.topic, Date.now() - 61 * MINUTE, { customer: 599, buys: 'long ago' });
  await send(outcomes, labels.slice(0, 200));

  const shadow = { model: 'buyers/2', sink: shadowSink };
  const body = {
    source,
    model: 'buyers/1',
    keep: ['customer'],
    sink,
    shadow,
    labels: { source: outcomes, on: 'customer' },
  };
  expect((await api.inject({ method: 'PUT', url, body })).statusCode).toBe(201);
  const shares = async () =>
    (await statuses()).map(({ value: { reading } }) => [reading.lag.length, reading.models.length]);
  await expect.poll(shares, PATIENT).toEqual([
    [1, 2],
    [1, 2],
  ]);
  await expect.poll(view, PATIENT).toMatchObject({ accuracy: { labels: { seen: 200, unmatched: 200 } } });

  // Each scorer alone sees data that is far from the training set's.
  await send(
    source,
    rows.filter(({ age }) => age < 40),
    0,
  );
  await send(
    source,
    rows.filter(({ age }) => age >= 40),
    1,
  );
  await expect.poll(view, PATIENT).toMatchObject({ records: { out: 600 }, shadow: { compared: 600 } });
  await send(outcomes, [...labels.slice(200).reverse(), { customer: 9999, buys: 'no' }, 'not a record']);
  await expect.poll(view, PATIENT).toMatchObject({ accuracy: { labels: { seen: 602, matched: 600, unmatched: 2 } } });

  const judged = async ({ topic }) => {
    const predictions = (await kafka.read(topic)).map(({ value }) => JSON.parse(value));
    const truthOf = ({ values }) => labels[values.customer].buys;
    const lossOf = (record) => -Math.log(record.probability[['no', 'yes'].indexOf(truthOf(record))] ?? 1e-15);
    return {
      rows: 600,
      accuracy: predictions.filter((record) => record.predictedLabel === truthOf(record)).length / 600,
      logLoss: expect.closeTo(predictions.reduce((sum, record) => sum + lossOf(record), 0) / 600, 9),
    };
  };
  const { accuracy, drift } = await view();
  expect(accuracy.versions).toMatchObject([
    { role: 'shadow', version: 2, ...(await judged(shadowSink)) },
    { role: 'primary', version: 1, ...(await judged(sink)) },
  ]);
  expect(drift[0]).toMatchObject({ role: 'primary', state: 'steady' });

  await send(
    source,
    customers(random, 3000, ({ spend }) => ({ spend: 100 * spend })),
  );
  await expect.poll(async () => (await view()).drift[0].state, PATIENT).toBe('drifted');
  expect((await view()).drift[0].features[0]).toMatchObject({ name: 'spend', drifted: true });
});
