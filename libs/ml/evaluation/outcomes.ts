/* What a model said of each labelled row, for work that needs more than totals. */
import { RowSelection, slotValues } from '../../frame/index.ts';
import { joined } from '../math/joined.ts';
import type { ScoredBatch } from './accumulators.ts';
import { logLossOf } from './multiclass.ts';

/** Each array has an entry for each row that was measured. */
export interface Outcomes {
  /** The rows' places in the data, in ascending order. */
  readonly rows: Float64Array;
  readonly labels: Float64Array;
  readonly predictions: Float64Array;
  /** For a classifier with probabilities: each row's log loss. */
  readonly losses?: Float64Array;
  /** For two classes: the probabilities of each. */
  readonly scores?: readonly Float64Array[];
}

export class OutcomeCollector {
  readonly #batches: Outcomes[] = [];

  /** `placeOf` gives a row's place in the data. */
  readonly add = ({ rows, labels, predictions, vector }: ScoredBatch, placeOf: (row: number) => number): void => {
    const selection = new RowSelection(rows);
    const byClass = vector && Array.from({ length: vector.width }, (_, slot) => slotValues(vector, slot));
    this.#batches.push({
      rows: Float64Array.from(rows, placeOf),
      labels: selection.array(labels),
      predictions: selection.array(predictions),
      losses: byClass && Float64Array.from(rows, (row) => logLossOf(byClass[labels[row]]?.[row] ?? 0)),
      scores: byClass?.length === 2 ? byClass.map((own) => selection.array(own)) : undefined,
    });
  };

  finish(): Outcomes {
    const all = (pick: (batch: Outcomes) => Float64Array | undefined): Float64Array =>
      joined(this.#batches.flatMap((batch) => pick(batch) ?? []));
    const [first] = this.#batches;
    return {
      rows: all(({ rows }) => rows),
      labels: all(({ labels }) => labels),
      predictions: all(({ predictions }) => predictions),
      losses: first?.losses && all(({ losses }) => losses),
      scores: first?.scores?.map((_, index) => all(({ scores }) => scores?.[index])),
    };
  }
}
