import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Random, silentLogger } from '../../../../libs/core/index.ts';
import { labelColumnOf } from '../../../../libs/engine/scoring/labels.ts';
import { parseStreamSpec } from '../../../../libs/engine/spec/stream.ts';
import { Stream } from '../../../../libs/engine/stream.ts';
import { publishModel } from '../../../../libs/models/index.ts';
import { mergeAccuracy } from '../../../../libs/monitor/index.ts';
import { openRegistry } from '../../../../libs/registry/index.ts';
import { customers, fitStages } from '../../../support/customers.ts';
import { scratch } from '../../../support/index.ts';

const PATIENT = { timeout: 30_000 };

const regressionAfter = (...stages) =>
  fitStages(
    [...stages, { type: 'VectorAssembler', inputCols: ['age'], outputCol: 'features' }, { type: 'LinearRegression' }],
    customers(new Random(1), 50, ({ age }) => ({ price: 2 * age })),
  );

it("finds the label's name in the data, behind a Rename, an indexer and a filter", async () => {
  const model = await regressionAfter(
    { type: 'Filter', condition: 'spend > 0.1' },
    { type: 'Rename', columns: { buys: 'outcome' } },
    { type: 'StringIndexer', inputCol: 'outcome', outputCol: 'label' },
  );
  expect(labelColumnOf({}, model)).toBe('buys');
});

it('does not take the source of a computed label for the label', async () => {
  const model = await regressionAfter({ type: 'WithColumn', columns: { label: 'ln(spend)' } });
  expect(() => labelColumnOf({}, model)).toThrow(/needs labelCol, since the model's WithColumn computes "label"/);
  expect(labelColumnOf({ labelCol: 'logSpend' }, model)).toBe('logSpend');
});

/** A stream that predicts twice the age, for two records. */
async function startStream(labelsPath: string) {
  const baseDir = scratch();
  const warnings = [];
  const logger = { ...silentLogger, warn: (_, message) => warnings.push(message), child: () => logger };
  const registry = await openRegistry(scratch(), { logger });
  await publishModel(registry, 'prices', await regressionAfter({ type: 'Rename', columns: { price: 'label' } }));
  for (const folder of ['in', 'labels']) mkdirSync(join(baseDir, folder));
  writeFileSync(join(baseDir, 'in/a.csv'), 'age\n10\n20\n');
  const files = (path) => ({ type: 'file', path, settle: '0ms' });
  const spec = parseStreamSpec({
    name: 'prices',
    source: files('in'),
    model: 'prices',
    sink: { type: 'file', path: 'out' },
    labels: { source: files(labelsPath), on: '_id' },
  });
  const stream = new Stream(spec, { registry, logger, baseDir, brokers: '' });
  const stopping = new AbortController();
  const running = stream.run(stopping.signal);
  onTestFinished(async () => {
    stopping.abort();
    await running;
    await registry.close();
  });
  await expect.poll(() => stream.observer.results, PATIENT).toHaveLength(2);
  return { stream, baseDir, warnings };
}

it("joins a folder of outcomes to the predictions' ids", async () => {
  const { stream, baseDir } = await startStream('labels');
  const [second, first] = stream.observer.results.map((text) => JSON.parse(text).id);
  writeFileSync(join(baseDir, 'labels/a.csv'), `id,price\n${second},33\n${first},21\n`);
  await expect
    .poll(() => mergeAccuracy([stream.stats().accuracy]).versions, PATIENT)
    .toMatchObject([{ rows: 2, rmse: expect.closeTo(5, 4) }]);
});

it('scores on, and warns, when the labels cannot be read', async () => {
  const { stream, warnings } = await startStream('in/a.csv/nowhere');
  await expect.poll(() => warnings, PATIENT).not.toEqual([]);
  expect(warnings[0]).toContain('nowhere');
  expect(stream.state).toBe('running');
});
