import { z } from 'zod';
import { quote } from '../../../core/index.ts';
import {
  ENTRY_BYTES,
  forEachEntry,
  type SparsePart,
  slotName,
  sparseRowsOf,
  type VectorColumn,
  type Verdicts,
  vectorColumn,
} from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { doubles, inputCol, outputCol, pairWiring, slotBySlot, vectorInput } from '../shared/index.ts';
import { weigh } from './weighting.ts';

function asSparse(name: string, vector: VectorColumn): SparsePart {
  const [first] = vector.parts;
  if (vector.parts.length === 1 && first.kind === 'sparse') return first;
  return { kind: 'sparse', name, width: vector.width, ...sparseRowsOf(vector) };
}

function failUnweighable(counts: SparsePart, sublinear: boolean, verdicts: Verdicts): void {
  forEachEntry(counts, (row, slot, count) => {
    if (Number.isFinite(count) && !(sublinear && count < 0)) return;
    verdicts.fail(row, 'INVALID_VALUE', `${quote(slotName(counts, slot))} is ${count}, which is not a count`);
  });
}

export const termWeights = defineStage({
  type: 'TermWeights',
  summary: "Turns counts of terms into TF-IDF weights, as scikit-learn's TfidfTransformer does. The vector is sparse.",
  params: z.strictObject({
    inputCol,
    outputCol,
    sublinear: z.boolean().default(false).describe('Whether a count c is first replaced by 1 + ln c.'),
    norm: z.enum(['l1', 'l2']).optional().describe('Scales each row so that this norm is 1.'),
    float32: z.boolean().default(false).describe('Whether the arithmetic is rounded to float32.'),
  }),
  state: z.strictObject({ idf: doubles.optional() }),
  example: { inputCol: 'features', outputCol: 'weighted', norm: 'l2' },
  wiring: pairWiring,
  lineage: slotBySlot,
  load(params, { idf }) {
    const weighting = { ...params, idf };
    return (frame, verdicts) => {
      const counts = asSparse(params.inputCol, vectorInput(frame, params.inputCol, idf?.length));
      failUnweighable(counts, params.sublinear, verdicts);
      verdicts.budget?.hold(ENTRY_BYTES * counts.values.length);
      const weights = { ...counts, values: weigh(counts, weighting) };
      return frame.with([[params.outputCol, vectorColumn(frame.length, [weights])]]);
    };
  },
});
