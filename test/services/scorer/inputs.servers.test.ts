// @module-tag needs-kafka
import { expect, test } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { packModel, publishModel } from '../../../libs/models/index.ts';
import { createMetrics } from '../../../libs/monitor/index.ts';
import { startApi } from '../../support/api.ts';
import { customers, fitStages } from '../../support/customers.ts';
import { scratch } from '../../support/index.ts';
import { testBrokers, uniqueName } from '../../support/servers.ts';
import { drain, drop, registryIn } from '../../support/streams.ts';
import { Witness } from '../../support/witness.ts';

const WITHIN_A_MINUTE = { timeout: 60_000, interval: 200 };
const STAGES = [
  { type: 'Imputer', inputCols: ['age'], outputCols: ['years'] },
  { type: 'VectorAssembler', inputCols: ['years', 'spend'], outputCol: 'features' },
  { type: 'LinearRegression', labelCol: 'spend' },
];

test('a field that a producer renames shows in the log, the API and the metrics, and strict refuses it', async (context) => {
  const brokers = testBrokers(context);
  const [kafka, api, metrics] = [new Witness(brokers), await startApi({ brokers }), createMetrics('test')];
  const random = new Random(1);
  await api.publish('buyers', packModel(await fitStages(STAGES, customers(random, 500))));
  const [topic, lenient, strict] = ['in', 'lenient', 'strict'].map((name) => uniqueName(name));
  await kafka.createTopic(topic, 1);
  const send = (count, change?) =>
    kafka.write(
      topic,
      customers(random, count, change).map((row) => JSON.stringify(row)),
    );
  for (const name of [lenient, strict]) {
    const spec = { source: { type: 'kafka', topic }, model: 'buyers', sink: { type: 'kafka', topic: `${name}-out` } };
    await api.call('PUT', `streams/${name}`, { ...spec, strict: name === strict });
  }
  api.startScorer([], metrics);
  const views = () =>
    Promise.all([lenient, strict].map(async (name) => (await api.call('GET', `streams/${name}`)).body));
  const problems = async () => (await metrics.metrics()).match(/^scoreline_input_problem\{.*/gm) ?? [];

  await send(100);
  await send(6, ({ age }) => ({ age: undefined, ages: age }));
  const warning =
    'The input "age" of buyers/1 is absent from every recent record. The nearest key is "ages". It was never missing in training.';
  const shown = { warnings: [warning], inputs: [{ input: 'age', problem: 'absent', records: { absent: 6, null: 0 } }] };
  await expect.poll(views, WITHIN_A_MINUTE).toMatchObject([
    { ...shown, records: { out: 106, dead: 0 } },
    { ...shown, records: { out: 100, dead: 6 } },
  ]);
  expect(api.log.filter((line) => line.includes(warning))).toHaveLength(2);
  const labels = `stream="${lenient}",role="primary",model="buyers",version="1",input="age",problem="absent"`;
  expect(await problems()).toContain(`scoreline_input_problem{${labels}} 1`);
  expect(await metrics.metrics()).toContain(`scoreline_input_records_total{${labels}} 6`);
  const letters = await kafka.read(`${strict}.dead`);
  expect(letters.map(({ headers }) => headers['scoreline-error-code'])).toEqual(Array(6).fill('MISSING_INPUT'));
  expect(letters[0].headers['scoreline-error-message']).toContain('lacks the input "age". The nearest key is "ages".');

  await send(5);
  await expect.poll(views, WITHIN_A_MINUTE).toMatchObject([{ warnings: [] }, { warnings: [] }]);
  expect(await problems()).toEqual([]);
  expect(api.log).toContainEqual(expect.stringContaining('The input "age" of buyers/1 is back to normal'));
});

test("strict scores Avro's null, and refuses a record whose schema lacks the input", async (context) => {
  const [brokers, folder, topic] = [testBrokers(context), scratch(), uniqueName('avro')];
  const [kafka, registry] = [new Witness(brokers), await registryIn(folder)];
  await publishModel(registry, 'm', await fitStages(STAGES, customers(new Random(1), 100)));
  await kafka.createTopic(topic, 1);
  // The union's null and then 1; the union's long, 1 and then 1.
  await kafka.write(topic, [Buffer.of(0, 2), Buffer.of(2, 2, 2)]);
  const readAs = (name: string) => {
    const fields = [
      { name, type: ['null', 'long'] },
      { name: 'spend', type: 'long' },
    ];
    drop(folder, 'in.avsc', JSON.stringify({ type: 'record', name: 'Customer', fields }));
    const source = { type: 'kafka', topic, format: 'avro', schemaFile: 'in.avsc' };
    return drain(folder, { name: uniqueName(name), source, model: 'm', strict: true }, { registry, brokers });
  };
  expect((await readAs('age')).totals).toMatchObject({ out: 2, dead: 0 });
  expect((await readAs('ages')).letters.map(({ error }) => error.code)).toEqual(['MISSING_INPUT', 'MISSING_INPUT']);
});
