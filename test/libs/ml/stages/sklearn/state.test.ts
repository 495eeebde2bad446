import { expect, test } from 'vitest';
import { pack, unpack } from '../../../../../libs/ml/artifact/container.ts';
import { Model, STAGE_GROUPS, STAGES } from '../../../../../libs/ml/index.ts';
import { checkSpec } from '../../../../../libs/spec/index.ts';
import { pipelineSpecSchema } from '../../../../../libs/training/index.ts';
import { build } from '../examples.ts';

test.for([
  ['Calibration', { curves: [{ x: [0, 1], y: [0] }] }, 'a curve lacks points'],
  ['Calibration', { curves: [{ a: 1, b: 0 }] }, 'has 3 slots'],
  ['CategorySlots', { slots: [0, 1] }, 'each category needs a slot'],
  ['CategorySlots', { slots: [0, 1, 2, -1, -1] }, 'each category needs a slot'],
  ['CategoryValues', { tables: [[0, 1, 2]] }, 'each category needs a value'],
  ['DenseLayer', { intercepts: [0] }, 'each output needs an intercept'],
  ['DenseLayer', { coefficients: [[1, 2, 3], [1], [1, 2, 3]] }, 'a coefficient for each feature'],
  ['DictVectorizer', { names: ['x'] }, 'each key needs slots of its own'],
  ['DictVectorizer', { keys: [{ labels: ['a', 'b'], slots: [0] }, { slots: [1] }] }, 'lacks a slot'],
  ['Elementwise', { steps: [{ op: 'add', operands: [1, 2] }] }, 'has 3 slots'],
  [
    'Elementwise',
    {
      steps: [
        { op: 'add', operands: [1, 2] },
        { op: 'add', operands: [1, 2, 3] },
      ],
    },
    'the steps differ',
  ],
  ['Elementwise', { steps: [{ op: 'constructor' }] }, 'op'],
  ['GaussianLikelihood', { priors: [1] }, 'each class needs a prior'],
  ['ScoreClassifier', { width: 3 }, 'has 2 slots'],
  ['ScoreRegressor', { link: 'log' }, 'link'],
  ['SklearnLinearClassifier', { coefficients: [[1, 2]] }, 'has 3 slots'],
  [
    'SklearnLinearRegressor',
    {
      coefficients: [
        [1, 2, 3],
        [1, 2, 3],
      ],
      intercepts: [0, 0],
    },
    'gives one number',
  ],
  ['SklearnTreeClassifier', { importances: [] }, 'one importance for each feature'],
  ['SklearnTreeRegressor', { importances: [] }, 'one importance for each feature'],
  ['SlotBins', { edges: [[0]] }, 'has 3 slots'],
  ['SlotProducts', { terms: [[3]] }, 'a factor that is no slot'],
  ['ThresholdClassifier', { positive: 2 }, 'positive'],
  ['VectorMean', { weights: [1] }, 'each vector needs a weight'],
])('%s with %j is refused as it loads', ([type, changes, problem]) => {
  const { model } = build(STAGES.find((stage) => stage.type === type));
  const body = unpack(model.toBytes());
  Object.assign(body.stages.at(-1).state, changes);
  expect(() => Model.fromBytes(pack(body))).toThrow(
    expect.objectContaining({ code: 'BAD_MODEL', message: expect.stringContaining(problem) }),
  );
});

test('a spec cannot name these stages, since nothing here can give them their state', () => {
  for (const { type, example } of STAGE_GROUPS['From scikit-learn'])
    expect(() => checkSpec({ name: 'm', stages: [{ type, ...example }] }, pipelineSpecSchema), type).toThrow('type');
});
