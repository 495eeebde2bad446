import { expect, test, vi } from 'vitest';
import {
  Budget,
  Frame,
  fromRows,
  SliceTooLarge,
  slotNames,
  Verdicts,
  vectorAt,
} from '../../../../../libs/frame/index.ts';
import { recordOutcomes, syntheticRows } from '../../../../../libs/ml/artifact/self-check.ts';
import { Model } from '../../../../../libs/ml/index.ts';
import { textCounter } from '../../../../../libs/ml/stages/text/counting.ts';
import { termCounts } from '../../../../../libs/ml/stages/text/term-counts.ts';
import { termWeights } from '../../../../../libs/ml/stages/text/term-weights.ts';
import { denseOf } from '../../../frame/vectors.ts';

const COLUMNS = { inputCol: 'in', outputCol: 'out' };
const STATE = { terms: ['spam', 'eggs', 'spam eggs', '__proto__'], stopWords: ['and'] };

function run(stage, params: object, state: object, frame: Frame) {
  const verdicts = new Verdicts(frame.length);
  const vector = stage
    .load(
      stage.params.parse({ ...COLUMNS, ...params }),
      state,
      () => true,
    )(frame, verdicts)
    .column('out');
  const rows = Array.from({ length: frame.length }, (_, row) => verdicts.failure(row)?.code ?? vectorAt(vector, row));
  return { vector, rows };
}

const texts = (...values: (string | null)[]) => fromRows(values.map((value) => ({ in: value })));
const counts = (...rows: number[][]) => new Frame(rows.length, [['in', denseOf(rows)]]);

test('counts terms, and fails a null or a huge text alone', () => {
  const frame = texts('Spam and eggs, spam!', null, '', 'spam '.repeat(500_000), '__proto__ constructor');
  const { vector, rows } = run(termCounts, { maxN: 2 }, STATE, frame);
  expect(rows).toEqual([[2, 1, 1, 0], 'NULL_VALUE', [0, 0, 0, 0], 'LIMIT_EXCEEDED', [0, 0, 0, 1]]);
  expect(vector.parts[0].values).toHaveLength(4);
  expect(slotNames(vector)[2]).toBe('in=spam eggs');
  expect(run(termCounts, { binary: true }, STATE, texts('spam spam')).rows).toEqual([[1, 0, 0, 0]]);
});

test('analyzes each distinct text of the live rows once', () => {
  const analyze = vi.fn((text, visit) => visit(text));
  const column = {
    type: 'string',
    codes: Int32Array.of(0, 1, 2, 0, 3),
    dictionary: ['a', 'b', 'a', 'dropped', 'unused'],
  } as const;
  const verdicts = new Verdicts(5);
  verdicts.drop(4);
  expect([...textCounter(analyze, ['a', 'b'], false)('in', column, verdicts).slots]).toEqual([0, 1, 0, 0]);
  expect(analyze.mock.calls.map(([text]) => text)).toEqual(['a', 'b']);
});

test('rows whose entries would not fit in memory together are left to smaller slices', () => {
  const terms = Array.from({ length: 10_000 }, (_, slot) => `t${slot}`);
  const column = { type: 'string', codes: new Int32Array(1000), dictionary: ['x'] } as const;
  const verdicts = new Verdicts(1000);
  verdicts.budget = new Budget(new Frame(1000, [['in', column]]));
  const count = textCounter((_, visit) => terms.forEach(visit), terms, false);
  expect(() => count('in', column, verdicts)).toThrow(SliceTooLarge);
});

test.each([
  [{ tokenPattern: '\\w+(?=,)' }, STATE, 'has a look-ahead'],
  [{}, { ...STATE, terms: ['a', 'a'] }, 'repeats a term'],
])('a saved stage that cannot be run is refused', (params, state, problem) => {
  expect(() => run(termCounts, params, state, texts('a'))).toThrow(problem);
});

test('a model that came with no data checks itself on texts that hold its terms', () => {
  const columns = [{ name: 'in', type: 'string' }] as const;
  const model = Model.fromStages({ stages: [{ type: 'TermCounts', params: COLUMNS, state: STATE }], columns });
  const recorded = recordOutcomes(model, syntheticRows(columns, model.pipeline));
  expect(recorded.map(({ numbers }) => numbers.some((count) => count > 0))).toEqual(new Array(8).fill(true));
});

test('weighs counts, and leaves a row of zeros alone', () => {
  const rowsOf = (params, idf?) => run(termWeights, params, { idf }, counts([3, 0, 2], [0, 0, 0])).rows;
  expect(rowsOf({ norm: 'l2' }, [1, 9, 2])).toEqual([
    [0.6, 0, 0.8],
    [0, 0, 0],
  ]);
  expect(rowsOf({ norm: 'l1' })[0]).toEqual([0.6, 0, 0.4]);
  expect(rowsOf({ norm: 'l1', float32: true })[0]).toEqual([0.6, 0, 0.4].map(Math.fround));
  expect(rowsOf({ sublinear: true }, [1, 9, 2])[0]).toEqual([1 + Math.log(3), 0, 2 * (1 + Math.log(2))]);
});

test('a value that cannot be weighed fails its row', () => {
  expect(run(termWeights, { sublinear: true }, {}, counts([-1], [Number.NaN], [1])).rows).toEqual([
    'INVALID_VALUE',
    'INVALID_VALUE',
    [1],
  ]);
});
