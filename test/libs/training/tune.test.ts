import { expect, test } from 'vitest';
// Threads run compiled code.
import { tuneOnThreads } from '../../../dist/libs/training/tune.js';
import { fromRows } from '../../../libs/frame/index.ts';
import { expandGrid, scoreFold, tuneSchema } from '../../../libs/ml/index.ts';
import { COMMON_STAGES, commonRows } from '../../support/pipelines.ts';

// Enough rows to be worth threads.
const frame = fromRows(commonRows(10_000));
const stages = [...COMMON_STAGES, { type: 'LinearRegression', labelCol: 'target' }];
const tune = tuneSchema.parse({ grid: { 'LinearRegression.regParam': [1, 0] } });

test('threads give each fold the score that it has alone', async () => {
  const { tuning } = await tuneOnThreads(stages, frame, tune, {});
  const alone = expandGrid(stages, tune).map((point) =>
    [0, 1, 2].map((fold) => scoreFold(point.stages, frame, tune, fold).rmse),
  );
  expect(tuning.candidates.map(({ folds }) => folds)).toEqual(alone);
  expect(tuning.best).toBe(1);
});

test("a fault on a thread keeps its code, and its stage's place in the spec", async () => {
  const broken = stages.with(2, { type: 'LinearRegression', labelCol: 'color' });
  await expect(tuneOnThreads(broken, frame, tune, { locateStage: (index) => `p.yaml:${index}` })).rejects.toMatchObject(
    {
      code: 'BAD_TRAINING_DATA',
      message: expect.stringMatching(/^p.yaml:2: Stage 3/),
    },
  );
});
