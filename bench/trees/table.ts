import { appendFileSync } from 'node:fs';
import { Random } from '../../libs/core/index.ts';
import { Frame, type NamedColumn } from '../../libs/frame/index.ts';

export const FEATURES = Array.from({ length: 28 }, (_, index) => `f${index}`);
const MISSING_SHARE = 0.02;

export interface Table {
  /** The features, then the label. Every value is a float32, so that both sides read the same numbers. */
  readonly columns: readonly Float64Array[];
  readonly frame: Frame;
}

/** Bell-shaped and skewed features, and a label that depends on them, their squares and their products. */
export function makeTable(rows: number, seed: number, missingShare = MISSING_SHARE): Table {
  const random = new Random(seed);
  const features = FEATURES.map(() => new Float64Array(rows));
  const labels = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    let signal = 0;
    let previous = 0;
    for (let index = 0; index < features.length; index++) {
      const value = 2.5 * (random.next() - random.next());
      signal += (index % 3 === 0 ? value : index % 3 === 1 ? value * previous : 1 - value * value) / (1 + index / 4);
      previous = value;
      const shown = index % 4 === 3 ? Math.exp(value) : value;
      features[index][row] = random.next() < missingShare ? Number.NaN : Math.fround(shown);
    }
    labels[row] = Number(random.next() < 1 / (1 + Math.exp(-signal)));
  }
  const columns = [...features, labels];
  const named = [...FEATURES, 'label'].map((name, at): NamedColumn => [name, { type: 'double', values: columns[at] }]);
  return { columns, frame: new Frame(rows, named) };
}

/** As float32, one column after another. */
export function writeTable({ columns }: Table, path: string): void {
  for (const column of columns) appendFileSync(path, new Uint8Array(Float32Array.from(column).buffer));
}
