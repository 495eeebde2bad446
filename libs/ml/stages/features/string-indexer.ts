import { z } from 'zod';
import { enforceLimit, quote, ScorelineError } from '../../../core/index.ts';
import { type Frame, isScalar, type NumberColumn, type ScalarColumn, type Verdicts } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import {
  checkColumnPairs,
  checkState,
  columnPairParams,
  columnPairs,
  eachPair,
  type HandleInvalid,
  handleInvalid,
} from '../shared/index.ts';
import { CategoryLookup, categoryAt, countCategories } from './categories.ts';

type Counted = [label: string, count: number];

/** By UTF-16 code unit, as on the JVM. */
const alphabetically = ([a]: Counted, [b]: Counted): number => (a < b ? -1 : 1);

const ORDERS = {
  frequencyDesc: (a: Counted, b: Counted) => b[1] - a[1] || alphabetically(a, b),
  frequencyAsc: (a: Counted, b: Counted) => a[1] - b[1] || alphabetically(a, b),
  alphabetDesc: (a: Counted, b: Counted) => alphabetically(b, a),
  alphabetAsc: alphabetically,
};

function scalarInput(frame: Frame, name: string): ScalarColumn {
  const column = frame.column(name);
  if (isScalar(column)) return column;
  throw new ScorelineError('WRONG_TYPE', `${quote(name)} is a ${column.type}, and has no categories`);
}

function categoriesOf(labels: readonly string[], mode: HandleInvalid): readonly string[] {
  return mode === 'keep' ? [...labels, '__unknown'] : labels;
}

function indexer(input: string, labels: readonly string[], mode: HandleInvalid) {
  const lookup = new CategoryLookup(labels);
  const categories = categoriesOf(labels, mode);
  return (frame: Frame, verdicts: Verdicts): NumberColumn => {
    const column = scalarInput(frame, input);
    const values = lookup.indexes(column);
    for (let row = 0; mode !== 'keep' && row < values.length; row++) {
      if (values[row] < labels.length || !verdicts.isLive(row)) continue;
      const category = categoryAt(column, row);
      if (mode === 'skip') verdicts.drop(row);
      else if (category === null) verdicts.fail(row, 'NULL_VALUE', `${quote(input)} is missing`);
      else verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(input)} is ${quote(category)}, which training did not see`);
    }
    return { type: 'double', values, categories };
  };
}

export const stringIndexer = defineStage({
  type: 'StringIndexer',
  summary: 'Numbers the categories of a column 0, 1, 2, … Numbers are indexed by their text.',
  params: z
    .strictObject({
      ...columnPairParams,
      stringOrderType: z
        .enum(['frequencyDesc', 'frequencyAsc', 'alphabetDesc', 'alphabetAsc'])
        .default('frequencyDesc')
        .describe('Which category gets index 0. Equally frequent ones are in alphabetical order.'),
      handleInvalid: handleInvalid('a null or a category that training did not see', 'gives it one extra index'),
    })
    .superRefine(checkColumnPairs),
  state: z.strictObject({ labels: z.array(z.array(z.string())) }),
  example: { inputCol: 'color', outputCol: 'colorIndex', handleInvalid: 'keep' },

  wiring: (params, state) => ({
    derives: columnPairs(params).map(({ input, output }, index) => ({
      output,
      from: [input],
      labels: state?.labels[index] && categoriesOf(state.labels[index], params.handleInvalid),
    })),
    typeSensitive: true,
    keepsMeaning: true,
  }),

  fit(frame, params) {
    const labels = columnPairs(params).map(({ input }) => {
      const counts = countCategories(scalarInput(frame, input));
      enforceLimit(ML_LIMITS.categories, counts.size, `Column ${quote(input)}`);
      return [...counts].sort(ORDERS[params.stringOrderType]).map(([label]) => label);
    });
    return { labels };
  },

  load(params, { labels }, wanted) {
    checkState(labels.length === columnPairs(params).length, 'each column needs a list of labels');
    return eachPair(params, wanted, (input, index) => indexer(input, labels[index], params.handleInvalid));
  },
});
