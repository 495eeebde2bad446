import { expect, test } from 'vitest';
import {
  concatScores,
  denseVector,
  fromRows,
  numberColumn,
  recordAt,
  SCORE_NAMES,
  type Scores,
  scoreColumns,
  sequentialIds,
  takeScores,
  textColumn,
} from '../../../libs/frame/index.ts';

function scoresOf(...numbers: number[]): Scores {
  return {
    probability: denseVector('probability', numbers.length, [Float64Array.from(numbers, (n) => n / 10)]),
    predictedLabel: textColumn(numbers.map((n) => `class ${n}`)),
    prediction: numberColumn(numbers),
    values: fromRows(numbers.map((n) => ({ n }))),
  };
}

function recordsOf(scores: Scores) {
  const { length } = scores.values;
  const output = { ...scores, shape: 'prediction', ids: sequentialIds('', 0, length) } as const;
  return Array.from({ length }, (_, row) => recordAt(output, row));
}

test('columns and records show the scores in one order', () => {
  expect(scoreColumns(scoresOf(1)).map(([name]) => name)).toEqual(SCORE_NAMES);
  expect(Object.keys(recordsOf(scoresOf(1))[0])).toEqual(['id', ...SCORE_NAMES, 'values']);
});

test('scores that are joined and reordered stay with their rows', () => {
  const merged = takeScores(concatScores([scoresOf(1, 2), scoresOf(3)]), Int32Array.of(2, 0, 1));
  expect(recordsOf(merged)).toEqual(recordsOf(scoresOf(3, 1, 2)));
});

test('a score that one part lacks is left out of the joined scores', () => {
  const joined = concatScores([scoresOf(1), { ...scoresOf(2), probability: undefined }]);
  expect(scoreColumns(joined).map(([name]) => name)).toEqual(['prediction', 'predictedLabel']);
});
