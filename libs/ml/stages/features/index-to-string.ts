import { z } from 'zod';
import { quote, ScorelineError } from '../../../core/index.ts';
import { defineStage } from '../../stage.ts';
import { inputCol, numberInput, outputCol } from '../shared/index.ts';

export const indexToString = defineStage({
  type: 'IndexToString',
  summary: 'Turns indexes back into the categories that they stand for.',
  params: z.strictObject({
    inputCol,
    outputCol,
    labels: z
      .array(z.string())
      .min(1)
      .optional()
      .describe("The text for each index. By default, that of the column's indexer or, for a prediction, the label's."),
  }),
  state: z.strictObject({ labels: z.array(z.string()) }),
  example: { inputCol: 'index', outputCol: 'colorName' },

  wiring: (params, state) => ({
    derives: [{ output: params.outputCol, from: [params.inputCol], inputLabels: state?.labels }],
    typeSensitive: true,
  }),

  fit(frame, params) {
    const { categories } = numberInput(frame, params.inputCol);
    const labels = params.labels ?? categories;
    if (labels) return { labels: [...labels] };
    throw new ScorelineError('BAD_SPEC', `${quote(params.inputCol)} does not come from an indexer, so give its labels`);
  },

  load(params, { labels }) {
    return (frame, verdicts) => {
      const { values, nulls } = numberInput(frame, params.inputCol);
      const codes = new Int32Array(frame.length).fill(-1);
      for (let row = 0; row < codes.length; row++) {
        const index = values[row];
        if (index >= 0 && index < labels.length) codes[row] = index;
        else if (!nulls?.[row])
          verdicts.fail(row, 'INVALID_VALUE', `${quote(params.inputCol)} is ${index}, which has no label`);
      }
      return frame.with([[params.outputCol, { type: 'string', codes, dictionary: labels }]]);
    };
  },
});
