import { expect, test } from 'vitest';
import { traceLabel } from '../../../../libs/ml/index.ts';
import { COMMON_STAGES, train } from '../../../support/pipelines.ts';

const rename = (from: string, to: string) => ({ type: 'Rename', columns: { [from]: to } });
const regression = (labelCol: string) => ({ type: 'LinearRegression', labelCol });
const originAfter = (...stages) => traceLabel(train([...COMMON_STAGES, ...stages]).pipeline);

test("a label that no stage writes is the data's own column", () => {
  expect(originAfter(regression('target'))).toEqual({ column: 'target' });
});

test('a label is traced through indexing, renaming and filling, in any letter case', () => {
  expect(originAfter(rename('index', 'shade'), { type: 'LogisticRegression', labelCol: 'SHADE' })).toEqual({
    column: 'color',
  });
  const imputed = { type: 'Imputer', inputCol: 'gappy', outputCol: 'filled' };
  const filled = { type: 'FillNull', value: { filled: 0 } };
  expect(originAfter(imputed, filled, regression('filled'))).toEqual({ column: 'gappy' });
});

test('a computed label names the stage that computes it, and the column that it writes', () => {
  const computed = { type: 'WithColumn', columns: { logged: 'ln(y)' } };
  expect(originAfter(computed, rename('logged', 'goal'), regression('goal'))).toEqual({
    column: 'logged',
    computedBy: 'WithColumn',
  });
});

test('a stage after the predictor does not change where the label comes from', () => {
  const later = { type: 'WithColumn', columns: { target: 'target + 1' } };
  expect(originAfter(regression('target'), later)).toEqual({ column: 'target' });
});

test('a clusterer and a transformation have no label', () => {
  expect(originAfter({ type: 'KMeans' })).toBeUndefined();
  expect(originAfter()).toBeUndefined();
});

test.each([
  [{ type: 'DropNull' }, ['blue', 'green', 'red']],
  [{ type: 'FillNull', value: { index: 0 } }, ['blue', 'green', 'red']],
  [{ type: 'Imputer', inputCol: 'index', outputCol: 'index' }, ['0', '1', '2']],
])('after %j, the classes of an indexed label are %j', (stage, classes) => {
  const model = train([...COMMON_STAGES, stage, { type: 'LogisticRegression', labelCol: 'index' }]);
  expect(model.signature.classes?.toSorted()).toEqual(classes);
});
