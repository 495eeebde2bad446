import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import { type VectorPart, type Verdicts, vectorColumn } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { columnName, handleInvalid, noState, numberInput, outputCol, slotBySlot } from '../shared/index.ts';

function markMissing(name: string, values: Float64Array, skip: boolean, verdicts: Verdicts): void {
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row]) || !verdicts.isLive(row)) continue;
    if (skip) verdicts.drop(row);
    else verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing`);
  }
}

export const vectorAssembler = defineStage({
  type: 'VectorAssembler',
  summary: 'Joins numeric, boolean and vector columns into one vector.',
  params: z.strictObject({
    inputCols: z.array(columnName).min(1).describe('The columns to join, in order.'),
    outputCol,
    handleInvalid: handleInvalid('a null or NaN', 'passes it on as NaN, which XGBoost reads as missing'),
  }),
  state: noState,
  example: { inputCols: ['x', 'y', 'n'], outputCol: 'assembled' },

  wiring: (params) => ({ derives: [{ output: params.outputCol, from: params.inputCols }] }),

  fit: () => ({}),

  lineage: slotBySlot,

  load(params) {
    return (frame, verdicts) => {
      const parts: VectorPart[] = [];
      for (const name of params.inputCols) {
        const column = frame.column(name);
        if (column.type === 'vector') {
          for (const part of column.parts) parts.push(part);
          continue;
        }
        const { values, categories } = numberInput(frame, name);
        if (params.handleInvalid !== 'keep') markMissing(name, values, params.handleInvalid === 'skip', verdicts);
        parts.push({ kind: 'dense', name, values, categoryCount: categories?.length });
      }
      return frame.with([[params.outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});
