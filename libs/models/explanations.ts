import { z } from 'zod';
import { type Frame, rowRange, type TextColumn, toJson, type Verdicts, valueAt } from '../frame/index.ts';
import type { Explainer } from '../ml/index.ts';

/** How many inputs to give as reasons. */
export const explainSchema = z.union([z.int().min(1), z.literal('all')]);
export type Explain = z.output<typeof explainSchema>;

/** A contribution for each input of each row is held at once, so a large batch is explained in parts. */
const ROWS_AT_ONCE = 2048;

/** The places of the largest sizes, largest first. Equal ones keep their order. */
function largest(sizes: Float64Array, count: number): number[] {
  const places: number[] = [];
  for (let place = 0; place < sizes.length; place++) {
    let at = places.length;
    if (at === count && !(sizes[place] > sizes[places[at - 1]])) continue;
    if (at === count) at--;
    for (; at > 0 && sizes[place] > sizes[places[at - 1]]; at--) places[at] = places[at - 1];
    places[at] = place;
  }
  return places;
}

/** The JSON of the explanation of each of these live rows. `frame` is what the plan scored. */
export function explainRows(explainer: Explainer, frame: Frame, rows: Int32Array, explain: Explain): string[] {
  const texts: string[] = [];
  for (let first = 0; first < rows.length; first += ROWS_AT_ONCE) {
    const { base, values, contributions } = explainer.explain(frame.take(rows.subarray(first, first + ROWS_AT_ONCE)));
    const { columns } = values;
    const starts = columns.map(([name]) => `{"input":${JSON.stringify(name)},"value":`);
    const sizes = new Float64Array(columns.length);
    for (let row = 0; row < base.length; row++) {
      for (let input = 0; input < sizes.length; input++) sizes[input] = Math.abs(contributions[input][row]);
      const reasons = largest(sizes, explain === 'all' ? sizes.length : explain).map(
        (input) =>
          `${starts[input]}${toJson(valueAt(columns[input][1], row))},"contribution":${toJson(contributions[input][row])}}`,
      );
      texts.push(`{"base":${toJson(base[row])},"reasons":[${reasons.join(',')}]}`);
    }
  }
  return texts;
}

/** A column of `length` rows, in which `rows` have these explanations, and the others none. */
export function explanationColumn(
  texts: readonly string[],
  rows = rowRange(0, texts.length),
  length = rows.length,
): TextColumn {
  const codes = new Int32Array(length).fill(-1);
  for (const [code, row] of rows.entries()) codes[row] = code;
  return { type: 'json', codes, dictionary: texts };
}

/** The explanations of a scored frame's live rows. */
export function explainLive(explainer: Explainer, frame: Frame, verdicts: Verdicts, explain: Explain): TextColumn {
  const rows = verdicts.liveRows();
  return explanationColumn(explainRows(explainer, frame, rows, explain), rows, frame.length);
}
