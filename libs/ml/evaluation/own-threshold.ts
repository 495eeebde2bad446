import { z } from 'zod';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { Decision } from '../servable.ts';

/** How classifiers keep a threshold of their own: Spark's in their params, and scikit-learn's in their state. */
const ownRule = z.object({
  threshold: z.number().default(0.5),
  thresholds: z.array(z.number()).optional(),
  positive: z.number().default(1),
});

/** The decision with the classifier's own threshold, if it has no other. Measuring checks that against the predictions. */
export function effectiveDecision({ stages, predictor }: Pipeline, decision: Decision): Decision {
  if (decision.threshold !== undefined || !predictor) return decision;
  const { params, state } = stages[predictor.index];
  const { data: rule } = ownRule.safeParse(Object.assign({}, params, state));
  if (!rule) return decision;
  const own = rule.thresholds ? rule.thresholds[1] / (rule.thresholds[0] + rule.thresholds[1]) : rule.threshold;
  return { ...decision, threshold: rule.positive === decision.positive ? own : Number((1 - own).toPrecision(15)) };
}
