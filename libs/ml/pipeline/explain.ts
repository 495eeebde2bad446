import { slotName, type VectorColumn, widthOf } from '../../frame/index.ts';
import type { Pipeline } from './pipeline.ts';

/** What a model has learned, by feature: `Age`, or `Embarked=S` for a one-hot slot. The largest come first. */
export interface Explanation {
  readonly importances?: readonly { readonly feature: string; readonly value: number }[];
  /** A value for each class of a multinomial model, and otherwise one. */
  readonly coefficients?: readonly { readonly feature: string; readonly values: readonly number[] }[];
  readonly intercepts?: readonly number[];
}

/** Up to this width every slot is listed. A wider vector is mostly slots that never occurred, and those at 0 are left out. */
const ALL_LISTED = 4096;

/** The slots, largest first. */
function ranked(sizes: Float64Array, limit: number): number[] {
  const slots = [...sizes.keys()].filter((slot) => sizes.length <= ALL_LISTED || sizes[slot] !== 0);
  return slots.sort((a, b) => sizes[b] - sizes[a]).slice(0, limit);
}

/** Names one slot, without making a name for every other. */
function slotNamer({ parts }: VectorColumn): (slot: number) => string | undefined {
  let end = 0;
  const ends = parts.map((part) => {
    end += widthOf(part);
    return end;
  });
  return (slot) => {
    let index = 0;
    for (let high = ends.length; index < high; ) {
      const middle = (index + high) >>> 1;
      if (ends[middle] <= slot) index = middle + 1;
      else high = middle;
    }
    return parts[index] && slotName(parts[index], slot - (ends[index - 1] ?? 0));
  };
}

export function explain(pipeline: Pipeline, limit: number): Explanation {
  if (!pipeline.predictor) return {};
  const { featuresCol, importances, coefficients, intercepts } = pipeline.predictor;
  if (!importances && !coefficients) return { intercepts };
  const features = pipeline.probe([featuresCol]).column(featuresCol);
  const ownName = features.type === 'vector' ? slotNamer(features) : undefined;
  const nameOf = (slot: number): string => ownName?.(slot) ?? `${featuresCol}[${slot}]`;
  const largest = (rows: readonly (readonly number[])[]): Float64Array =>
    Float64Array.from(rows[0], (_, slot) => rows.reduce((most, row) => Math.max(most, Math.abs(row[slot])), 0));
  return {
    importances:
      importances &&
      ranked(Float64Array.from(importances), limit).map((slot) => ({
        feature: nameOf(slot),
        value: importances[slot],
      })),
    coefficients:
      coefficients &&
      ranked(largest(coefficients), limit).map((slot) => ({
        feature: nameOf(slot),
        values: coefficients.map((row) => row[slot]),
      })),
    intercepts,
  };
}
