// @module-tag needs-spark
// @module-tag needs-kafka
// @module-tag needs-shared-data
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startKafka } from '../../../../deploy/local/index.ts';
import { jsonLines, scoreline, sharedFile, startScoreline } from '../../../support/index.ts';
import { SLOWLY } from '../../../support/kafka-streams.ts';
import { Witness } from '../../../support/witness.ts';
import { disagreements } from '../support.ts';
import { runBeside } from './booster-peers.ts';

const STREAM = {
  name: 'titanic-live',
  source: { type: 'kafka', topic: 'passengers' },
  model: 'titanic@champion',
  keep: ['PassengerId'],
  sink: { type: 'kafka', topic: 'predictions' },
};

test.for(['xgboost4j-1.7.6', 'xgboost4j-3.4.0'])(
  "the Titanic pipeline that %s saves scores a Kafka topic with Spark's numbers",
  async (peer, context) => {
    const data = ['train', 'test'].map((part) => sharedFile(context, `data/seeds/titanic-${part}.csv`));
    const cwd = await runBeside(context, peer, 'titanic_pipeline.py', ...data);
    const linesOf = (name: string) => readFileSync(join(cwd, `${name}.jsonl`), 'utf8');
    const broker = await startKafka();
    onTestFinished(() => broker.stop());
    const options = { cwd, env: { SCORELINE_BROKERS: broker.brokers } };
    const imported = await scoreline(['import', 'model', '--name', 'titanic', '--alias', 'champion'], options);
    expect(imported.status, imported.stderr).toBe(0);

    const kafka = new Witness(broker.brokers);
    await kafka.createTopic('passengers', 2);
    await kafka.write('passengers', linesOf('passengers').trim().split('\n'));
    writeFileSync(join(cwd, 'stream.json'), JSON.stringify(STREAM));
    startScoreline(['run', 'stream.json'], options);

    const expected = jsonLines(linesOf('answers'));
    expect(expected).toHaveLength(418);
    await expect.poll(async () => (await kafka.leaders('predictions')).length, SLOWLY).toBeGreaterThan(0);
    await expect.poll(async () => (await kafka.read('predictions')).length, SLOWLY).toBe(expected.length);
    const scored = (await kafka.read('predictions'))
      .map(({ value }) => JSON.parse(value))
      .map(({ values, prediction, probability }) => ({ ...values, prediction, probability }))
      .sort((a, b) => a.PassengerId - b.PassengerId);
    expect(disagreements(scored, expected, 1e-6)).toEqual([]);
  },
);
