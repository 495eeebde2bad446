import { z } from 'zod';
import { defineStage } from '../../stage.ts';
import { eachPair, inputCol, noState, numberInput, outputCol, pairWiring } from '../shared/index.ts';

export const formulaLabel = defineStage({
  type: 'RFormulaLabel',
  summary:
    "Copies the response of Spark's RFormula, a number or a boolean, to the label. Its terms become other stages.",
  params: z.strictObject({ inputCol, outputCol }),
  state: noState,
  example: { inputCol: 'n', outputCol: 'response' },
  wiring: (params) => ({ ...pairWiring(params), keepsMeaning: true, keepsIndexes: true }),
  load: (params, _state, wanted) =>
    eachPair(params, wanted, (input) => (frame) => {
      const { values, nulls, categories } = numberInput(frame, input);
      return { type: 'double', values, nulls, categories };
    }),
});
