import { z } from 'zod';
import { enforceLimit, quote } from '../../../core/index.ts';
import {
  type DensePart,
  ENTRY_BYTES,
  forEachEntry,
  rowRange,
  SparseBuilder,
  type SparsePart,
  sparseRowsOf,
  type VectorColumn,
  type Verdicts,
  vectorColumn,
} from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import { describeNonFinite, inputCol, noState, outputCol, pairWiring, vectorInput } from '../shared/index.ts';
import { EXPANSION_LIMITS } from './limits.ts';
import { product } from './product.ts';
import { denseParts } from './slots.ts';

/** A dense part is an object and an array of its own, so a wider expansion costs less as one sparse part. */
const MAX_DENSE_PARTS = 10_000;

/** The number of terms of at most `degree` factors among `width` slots, with the constant: (width + degree) choose degree. */
function termCount(width: number, degree: number): number {
  let count = 1;
  for (let factors = 1; factors <= degree; factors++) count = (count * (width + factors)) / factors;
  return count;
}

/**
 * Visits the terms whose factors are among `slots`, in Spark's order: x, x², y, xy, y². That is by the last slot, then by
 * its power, and then likewise among the earlier slots. `times` multiplies a term, or nothing, by an entry of `slots`.
 */
function forEachTerm<Term>(
  slots: Int32Array,
  degree: number,
  times: (term: Term | undefined, entry: number) => Term,
  visit: (slot: number, term: Term) => void,
): void {
  const extend = (term: Term | undefined, slot: number, entries: number, room: number): void => {
    for (let entry = 0; room > 0 && entry < entries; entry++) {
      let [next, nextSlot] = [term, slot];
      for (let left = room; left > 0; left--) {
        next = times(next, entry);
        nextSlot += termCount(slots[entry], left);
        visit(nextSlot, next);
        extend(next, nextSlot, entry, left - 1);
      }
    }
  };
  // The constant has no slot.
  extend(undefined, -1, slots.length, degree);
}

/** The input's slots that multiply to a slot of the expansion, in order. It undoes the numbering of `forEachTerm`. */
function factorsOf(slot: number, width: number, degree: number): number[] {
  const factors: number[] = [];
  for (let rest = slot + 1, left = degree; rest > 0; left--) {
    let low = 0;
    for (let high = width - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      if (termCount(middle, left) <= rest) low = middle;
      else high = middle - 1;
    }
    factors.unshift(low);
    rest -= termCount(low, left);
  }
  return factors;
}

function expandDense(factors: readonly DensePart[], rows: number, degree: number): DensePart[] {
  const parts: DensePart[] = [];
  forEachTerm<DensePart>(
    rowRange(0, factors.length),
    degree,
    (term, entry) => (term ? product([factors[entry], term], rows) : factors[entry]),
    (_, term) => parts.push(term),
  );
  return parts;
}

function expandSparse(vector: VectorColumn, degree: number, verdicts: Verdicts): Omit<SparsePart, 'name' | 'width'> {
  const { offsets, slots, values } = sparseRowsOf(vector);
  const builder = new SparseBuilder(vector.length);
  for (let row = 0; row < vector.length; row++) {
    if (!verdicts.isLive(row)) continue;
    const [start, end] = [offsets[row], offsets[row + 1]];
    verdicts.budget?.hold(ENTRY_BYTES * termCount(end - start, degree));
    forEachTerm<number>(
      slots.subarray(start, end),
      degree,
      (term = 1, entry) => term * values[start + entry],
      (slot, term) => builder.add(row, slot, term),
    );
    enforceLimit(ML_LIMITS.denseCells, builder.size, 'The expansion');
  }
  return { kind: 'sparse', ...builder.build() };
}

/** In Spark, 0 × NaN is 0 or NaN by whether it happened to store the row as sparse. */
function failNonFinite(vector: VectorColumn, verdicts: Verdicts): void {
  for (const part of vector.parts)
    forEachEntry(part, (row, _, value) => {
      if (Number.isFinite(value) || !verdicts.isLive(row)) return;
      verdicts.fail(row, 'INVALID_VALUE', `The row cannot be expanded: ${describeNonFinite(vector, row)}`);
    });
}

export const polynomialExpansion = defineStage({
  type: 'PolynomialExpansion',
  summary:
    'Gives every product of the slots of a vector, up to a degree: x, x², y, xy, y². A missing or infinite value fails its row.',
  params: z.strictObject({
    inputCol,
    outputCol,
    degree: z.int().min(1).max(EXPANSION_LIMITS.degree.max).default(2).describe('The most factors in a product.'),
  }),
  state: noState,
  example: { inputCol: 'features', outputCol: 'expanded', degree: 3 },
  wiring: pairWiring,
  fit: () => ({}),

  lineage: ({ degree }, _state, _output, [width]) => ({ placesOf: (slot) => factorsOf(slot, width, degree) }),

  load: (params) => (frame, verdicts) => {
    const { inputCol, outputCol, degree } = params;
    const vector = vectorInput(frame, inputCol);
    const width = termCount(vector.width, degree) - 1;
    enforceLimit(EXPANSION_LIMITS.slots, width, `The ${vector.width} slots of ${quote(inputCol)}, to degree ${degree}`);
    failNonFinite(vector, verdicts);
    const isDense = width <= MAX_DENSE_PARTS && vector.parts.every(({ kind }) => kind === 'dense');
    if (isDense) enforceLimit(ML_LIMITS.denseCells, width * frame.length, 'The expansion');
    const parts = isDense
      ? expandDense(denseParts(vector), frame.length, degree)
      : [{ name: outputCol, width, ...expandSparse(vector, degree, verdicts) }];
    return frame.with([[outputCol, vectorColumn(frame.length, parts)]]);
  },
});
