/* A window over the label measures well in training, and then fails in silence. */
import { quote } from '../../core/index.ts';
import { shownName } from '../enrichment.ts';
import type { Model } from '../model.ts';
import { traceLabel } from '../pipeline/label.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { NameSet, prune } from '../pipeline/prune.ts';

/** The columns of the data that these columns, as they reach a stage, are computed from. Filters are left out. */
function sourcesOf({ wirings }: Pipeline, index: number, columns: readonly string[]): NameSet {
  const unfiltered = wirings.slice(0, index).map(({ derives }) => ({ derives }));
  const { feeds, untouched } = prune(unfiltered, columns, 'evaluate');
  return new NameSet([...feeds, ...untouched]);
}

/** Advice for each history feature that the predictions depend on, and that is computed from the label. */
export function labelWarnings(model: Model): string[] {
  const { pipeline, signature, windows } = model;
  const label = windows && traceLabel(pipeline);
  if (!label || label.computedBy) return [];
  const used = new NameSet(model.planGivenFeatures().reads.map(({ name }) => name));

  return pipeline.passes.flatMap(({ index, pass }) => {
    if (pass.kind !== 'windows') return [];
    const hasLabel = (columns: readonly string[]): boolean =>
      sourcesOf(pipeline, index, pass.prepare(columns).from).has(label.column);
    return pass.features.expressions.flatMap(([hidden, { own }]) => {
      const feature = shownName(hidden);
      if (!used.has(feature) || !sourcesOf(pipeline, index + 1, [feature]).has(label.column)) return [];
      if (hasLabel(own))
        return `${quote(feature)} holds each row's own label, ${quote(label.column)}, so the metrics are too good. End its frame before the row, as in ROWS BETWEEN 20 PRECEDING AND 1 PRECEDING`;
      // A regression's label is usually the next reading, which the next record does bring.
      if (signature.task !== 'classification') return [];
      return `${quote(feature)} is computed from earlier rows' label, ${quote(label.column)}, and is empty unless scored records bring theirs. If labels come later, look it up in a table with asOf`;
    });
  });
}
