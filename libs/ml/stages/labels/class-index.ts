import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { isScalar } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { categoryAt } from '../features/categories.ts';
import { checkState, inputCol, noState, outputCol } from '../shared/index.ts';
import { labelMatcher } from './matcher.ts';

const CLASSES_SHOWN = 12;

export const classIndex = defineStage({
  type: 'ClassIndex',
  summary: "Finds each label among an imported classifier's classes, to measure the model. Scoring does not run it.",
  params: z.strictObject({
    inputCol,
    outputCol,
    classes: z
      .array(z.array(z.string()).min(1))
      .min(1)
      .describe('For each class in order: its name, and then any other label that means it.'),
  }),
  state: noState,
  example: { inputCol: 'color', outputCol: 'class', classes: [['blue'], ['green'], ['red', 'rouge']] },

  wiring: ({ inputCol, outputCol, classes }) => ({
    derives: [{ output: outputCol, from: [inputCol], labels: classes.map(([name]) => name) }],
    trainOnly: true,
    keepsMeaning: true,
  }),

  load({ inputCol, outputCol, classes }) {
    const find = labelMatcher(classes);
    const categories = classes.map(([name]) => name);
    const shown =
      categories.slice(0, CLASSES_SHOWN).map(quote).join(', ') + (classes.length > CLASSES_SHOWN ? ', …' : '');
    return (frame, verdicts) => {
      const column = frame.column(inputCol);
      checkState(isScalar(column), `${quote(inputCol)} is a ${column.type}`);
      const values = new Float64Array(frame.length);
      for (let row = 0; row < values.length; row++) {
        const label = categoryAt(column, row);
        values[row] = (label === null ? undefined : find(label)) ?? Number.NaN;
        if (!Number.isNaN(values[row]) || !verdicts.isLive(row)) continue;
        if (label === null) verdicts.fail(row, 'NULL_VALUE', `${quote(inputCol)} is missing`);
        else
          verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(inputCol)} is ${quote(label)}, but the classes are ${shown}`);
      }
      return frame.with([[outputCol, { type: 'double', values, categories }]]);
    };
  },
});
