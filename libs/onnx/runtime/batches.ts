import type { Failure } from '../../core/index.ts';
import type { Results } from './messages.ts';
import { allocate, copyInto, type Layout, type Rows, sizeOf, sliceRows, type Values } from './tensors.ts';

/** The runtime refused the model or the rows. Nothing else is amiss. */
export class Refusal extends Error {}

/** Runs the graph once, on rows that fill its batch. */
export type Run = (rows: Rows) => Promise<readonly Values[]>;

/** Fills a batch of fixed size with copies of the first row. The model might refuse zeros or empty text. */
export function padded({ inputs, batch }: Layout, rows: Rows): Rows {
  if (typeof batch !== 'number' || rows.count === batch) return rows;
  return {
    count: batch,
    inputs: inputs.map(({ type, shape }, at) => {
      const width = sizeOf(shape);
      const [values, first] = [allocate(type, batch * width), rows.inputs[at].slice(0, width)];
      copyInto(values, rows.inputs[at], 0);
      for (let row = rows.count; row < batch; row++) copyInto(values, first, row * width);
      return values;
    }),
  };
}

async function outputsFor(layout: Layout, rows: Rows, run: Run): Promise<Values[]> {
  const full = padded(layout, rows);
  const found = await run(full);
  return layout.outputs.map(({ name, width }, at) => {
    if (found[at].length !== full.count * width)
      throw new Refusal(`its output ${JSON.stringify(name)} has ${found[at].length} values, not ${full.count * width}`);
    return full === rows ? found[at] : found[at].slice(0, rows.count * width);
  });
}

/** Scores any number of rows, in batches of the size that the graph takes. A refused batch is halved to find its bad rows. */
export async function scoreInBatches(layout: Layout, rows: Rows, run: Run): Promise<Results> {
  const outputs = layout.outputs.map(({ type, width }) => allocate(type, rows.count * width));
  const failures: [number, Failure][] = [];

  const score = async (start: number, end: number): Promise<void> => {
    try {
      const found = await outputsFor(layout, sliceRows(layout, rows, start, end), run);
      for (const [at, { width }] of layout.outputs.entries()) copyInto(outputs[at], found[at], start * width);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (end - start === 1) {
        const code = error.message.includes('Unknown Category') ? 'UNSEEN_CATEGORY' : 'INVALID_VALUE';
        failures.push([start, { code, message: `The model cannot score the row: ${error.message}` }]);
        return;
      }
      const middle = (start + end) >>> 1;
      await score(start, middle);
      await score(middle, end);
    }
  };

  const { batch } = layout;
  const size = typeof batch === 'number' ? batch : batch === 'any' ? rows.count : 1;
  for (let start = 0; start < rows.count; start += size) await score(start, Math.min(start + size, rows.count));
  return { outputs, failures };
}
