import { z } from 'zod';
import { enforceLimit, quote } from '../../../core/index.ts';
import { type DensePart, type Frame, type Verdicts, vectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import { checkState, columnName, numberInput, outputCol } from '../shared/index.ts';
import { denseParts } from './slots.ts';

/** A categorical slot counts as a slot of 0 or 1 for each of its categories. */
function encode(part: DensePart, categories: number, verdicts: Verdicts): DensePart[] {
  if (categories === 1) return [part];
  const { kind, name, values } = part;
  for (const [row, value] of values.entries())
    if (!(Number.isInteger(value) && value >= 0 && value < categories))
      verdicts.fail(row, 'INVALID_VALUE', `${quote(name)} is ${value}, not a category below ${categories}`);
  return Array.from({ length: categories }, (_, category) => ({
    kind,
    name: `${name}=${category}`,
    values: values.map((value) => Number(value === category)),
  }));
}

function slotsOf(frame: Frame, name: string, verdicts: Verdicts): DensePart[] {
  const column = frame.column(name);
  if (column.type === 'vector') return denseParts(column);
  const { values, nulls } = numberInput(frame, name);
  for (const [row, isNull] of nulls?.entries() ?? [])
    if (isNull) verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing`);
  return [{ kind: 'dense', name, values }];
}

/** Spark multiplies only what is not zero, so zero times NaN is zero. */
function product(a: DensePart, b: DensePart): DensePart {
  const values = a.values.map((value, row) => (value === 0 || b.values[row] === 0 ? 0 : value * b.values[row]));
  return { kind: 'dense', name: `${a.name}:${b.name}`, values };
}

export const interaction = defineStage({
  type: 'Interaction',
  summary: 'Multiplies every combination of one slot from each column.',
  params: z.strictObject({ inputCols: z.array(columnName).min(1).describe('The columns to combine.'), outputCol }),
  /** By column and slot: its number of categories, or 1 for a number. */
  state: z.strictObject({ categoryCounts: z.array(z.array(z.int().min(1))) }),
  example: { inputCols: ['x', 'features'], outputCol: 'crossed' },
  wiring: (params) => ({ derives: [{ output: params.outputCol, from: params.inputCols }] }),
  lineage(_params, { categoryCounts }) {
    let place = 0;
    const encoded = categoryCounts.map((counts) => counts.flatMap((count) => new Array<number>(count).fill(place++)));
    return {
      placesOf(slot) {
        const places: number[] = [];
        for (let at = encoded.length - 1, rest = slot; at >= 0; rest = Math.floor(rest / encoded[at--].length))
          places.unshift(encoded[at][rest % encoded[at].length]);
        return places;
      },
    };
  },
  load({ inputCols, outputCol }, { categoryCounts }) {
    checkState(categoryCounts.length === inputCols.length, 'each column needs its counts of categories');
    const width = categoryCounts.reduce((size, counts) => size * counts.reduce((sum, count) => sum + count, 0), 1);
    enforceLimit(ML_LIMITS.categories, width, 'The interaction');
    return (frame, verdicts) => {
      enforceLimit(ML_LIMITS.denseCells, width * frame.length, 'The interaction (lower trigger.maxRecords)');
      const factors = inputCols.map((name, index) => {
        const parts = slotsOf(frame, name, verdicts);
        checkState(parts.length === categoryCounts[index].length, `${quote(name)} has another width`);
        return parts.flatMap((part, slot) => encode(part, categoryCounts[index][slot], verdicts));
      });
      // From the last column to the first, as Spark rounds.
      const parts = factors.reduceRight((later, own) => own.flatMap((a) => later.map((b) => product(a, b))));
      return frame.with([[outputCol, vectorColumn(frame.length, parts)]]);
    };
  },
});
