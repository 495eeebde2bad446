import { slotNames } from '../../frame/index.ts';
import type { Pipeline } from './pipeline.ts';

/** What a model has learned, by feature: `Age`, or `Embarked=S` for a one-hot slot. The largest come first. */
export interface Explanation {
  readonly importances?: readonly { readonly feature: string; readonly value: number }[];
  /** A value for each class of a multinomial model, and otherwise one. */
  readonly coefficients?: readonly { readonly feature: string; readonly values: readonly number[] }[];
  readonly intercepts?: readonly number[];
}

const largest = (values: readonly number[]): number => Math.max(...values.map(Math.abs));

export function explain(pipeline: Pipeline, limit: number): Explanation {
  if (!pipeline.predictor) return {};
  const { featuresCol, importances, coefficients, intercepts } = pipeline.predictor;
  if (!importances && !coefficients) return { intercepts };
  const features = pipeline.probe([featuresCol]).column(featuresCol);
  const names = features.type === 'vector' ? slotNames(features) : [];
  const nameOf = (slot: number): string => names[slot] ?? `${featuresCol}[${slot}]`;
  return {
    importances: importances
      ?.map((value, slot) => ({ feature: nameOf(slot), value }))
      .sort((a, b) => b.value - a.value)
      .slice(0, limit),
    coefficients: coefficients?.[0]
      .map((_, slot) => ({ feature: nameOf(slot), values: coefficients.map((row) => row[slot]) }))
      .sort((a, b) => largest(b.values) - largest(a.values))
      .slice(0, limit),
    intercepts,
  };
}
