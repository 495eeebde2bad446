import { z } from 'zod';
import { denseVector, slotValues } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';
import { type ByClass, checkState, doubles, inputCol, outputCol, pairWiring, vectorInput } from '../shared/index.ts';
import { countAtMost } from './expansions.ts';
import { normalized, withComplement } from './links.ts';

const curveSchema = z.union([
  /** Platt's sigmoid: 1 / (1 + exp(a × score + b)). */
  z.strictObject({ a: z.number(), b: z.number() }),
  /** An isotonic regression: straight between these points, and level beyond them. */
  z.strictObject({ x: doubles, y: doubles }),
]);

export type Curve = z.output<typeof curveSchema>;

function calibrated(curve: Curve, scores: Float64Array): Float64Array {
  if ('a' in curve) return scores.map((score) => 1 / (1 + Math.exp(curve.a * score + curve.b)));
  const { x, y } = curve;
  return scores.map((score) => {
    if (Number.isNaN(score)) return score;
    const above = countAtMost(x, score);
    if (above === 0 || above === x.length) return y[Math.max(0, above - 1)];
    const slope = (y[above] - y[above - 1]) / (x[above] - x[above - 1]);
    return Math.min(1, slope * (score - x[above - 1]) + y[above - 1]);
  });
}

export const calibration = defineStage({
  type: 'Calibration',
  summary: "Turns a classifier's scores into probabilities, by a sigmoid or an isotonic curve for each class.",
  params: z.strictObject({ inputCol, outputCol }),
  /** Two classes have one curve, which is that of the second. */
  state: z.strictObject({ curves: z.array(curveSchema).min(1) }),
  example: { inputCol: 'features', outputCol: 'calibrated' },
  wiring: pairWiring,
  load({ inputCol, outputCol }, { curves }) {
    checkState(
      curves.every((curve) => 'a' in curve || (curve.x.length > 0 && curve.x.length === curve.y.length)),
      'a curve lacks points',
    );
    return (frame) => {
      const scores = vectorInput(frame, inputCol, Math.max(2, curves.length));
      const probabilities: ByClass =
        curves.length === 1
          ? withComplement(calibrated(curves[0], slotValues(scores, 1)))
          : normalized(curves.map((curve, slot) => calibrated(curve, slotValues(scores, slot))));
      return frame.with([[outputCol, denseVector(outputCol, frame.length, probabilities)]]);
    };
  },
});
