import { expect, onTestFinished, test, vi } from 'vitest';
import { QueueSource } from '../../../../libs/connectors/index.ts';
import * as scoreline from '../../../../services/library/index.ts';
import { scratch } from '../../../support/index.ts';
import { outcomes, train } from '../../../support/pipelines.ts';
import { drain } from '../../../support/streams.ts';
import { times } from '../../sql/support.ts';

const WIDTH = 1000;
const rows = (length) => times(length, (row) => ({ id: `c${row % WIDTH}`, y: row % WIDTH }));
const stages = [
  { type: 'StringIndexer', inputCol: 'id', outputCol: 'index' },
  { type: 'OneHotEncoder', inputCol: 'index', outputCol: 'hot', dropLast: false },
  { type: 'StandardScaler', inputCol: 'hot', outputCol: 'features', withMean: true },
  { type: 'LinearRegression', labelCol: 'y', solver: 'l-bfgs', maxIter: 2 },
];

test('a batch whose vectors are wide is scored in slices, with the same results', () => {
  const model = train(stages, rows(WIDTH));
  const records = rows(30_000).with(20_000, { id: 'unseen', y: 0 });
  const alone = outcomes(model, rows(WIDTH), ['index']);
  const made = vi.spyOn(Float64Array.prototype, 'fill');
  onTestFinished(() => made.mockRestore());
  const together = outcomes(model, records, ['index']);
  // Centring fills an array for each slot, so those arrays show how many rows were expanded at once.
  expect(made.mock.contexts.filter(({ length }) => length > 10_000).length).toBeLessThan(WIDTH);
  expect(together[20_000]).toMatchObject({ code: 'UNSEEN_CATEGORY' });
  expect(together.with(20_000, alone[0])).toEqual(records.map((_, row) => alone[row % WIDTH]));
});

test('a stream that keeps a wide vector refuses a batch that it could not hold', async () => {
  const folder = scratch();
  const registry = await scoreline.openRegistry(`${folder}/.scoreline`);
  await registry.publish(
    'wide',
    await scoreline.fit({ name: 'wide', stages, split: { test: 0 } }, { rows: rows(WIDTH) }),
  );
  await registry.close();
  const source = new QueueSource();
  source.push(rows(30_000)).catch(() => {});
  await expect(drain(folder, { model: 'wide', keep: ['features'] }, { source })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('lower trigger.maxRecords'),
  });
});
