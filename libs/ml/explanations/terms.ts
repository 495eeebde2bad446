/* A margin as a sum: a base, and a contribution from each slot of the features. */
import { forEachEntry, type VectorColumn, widthOf } from '../../frame/index.ts';
import type { LinearMargin, TreeMargin } from '../stage.ts';
import { type Credit, hasCovers, TreeShap } from '../trees/shap/tree-shap.ts';

export interface Terms {
  /** How many sums the margin has. */
  readonly outputs: number;
  baseOf(output: number): number;
  explain(features: VectorColumn, output: number, credit: Credit): void;
}

/** Why a margin cannot be explained, and what to do. */
export function obstacleOf(margin: LinearMargin | TreeMargin): string | undefined {
  if (margin.kind === 'linear')
    return margin.coefficients.every((own) => Array.from(own).every(Number.isFinite))
      ? undefined
      : 'some of its coefficients are not finite. Train it again, with smoothing or regularization';
  if (margin.forest.trees.some(({ linear }) => linear))
    return 'its leaves are linear models, for which TreeSHAP is not defined. Train it without linear_tree';
  return hasCovers(margin.forest)
    ? undefined
    : 'its trees were stored without the weight of the training rows in each leaf, as earlier releases stored them. Train or import it again';
}

function linearTerms({ coefficients, intercepts, read = Number }: LinearMargin): Terms {
  return {
    outputs: intercepts.length,
    baseOf: (output) => intercepts[output],
    explain({ parts }, output, credit) {
      const own = coefficients[output];
      let first = 0;
      for (const part of parts) {
        forEachEntry(part, (row, slot, value) => credit(row, first + slot, own[first + slot] * read(value)));
        first += widthOf(part);
      }
    },
  };
}

/** Every explainer of a model shares the work of preparing its trees. */
const prepared = new WeakMap<object, TreeShap>();

function treeTerms({ forest, factor }: TreeMargin, key: object): Terms {
  const shap = prepared.get(key) ?? new TreeShap(forest);
  prepared.set(key, shap);
  return {
    outputs: forest.base.length,
    baseOf: (output) => factor * shap.expected[output],
    explain: (features, output, credit) =>
      shap.explain(features, output, (row, slot, contribution) => credit(row, slot, factor * contribution)),
  };
}

/** `key` stands for the fitted stage that the margin is of. */
export function termsOf(margin: LinearMargin | TreeMargin, key: object): Terms {
  return margin.kind === 'linear' ? linearTerms(margin) : treeTerms(margin, key);
}
