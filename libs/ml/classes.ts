import { quote } from '../core/index.ts';
import { type Frame, type Verdicts, valueAt } from '../frame/index.ts';
import type { Predictor } from './stage.ts';

/** Python writes a boolean as `True`, and a label that was read as a float as `1.0`. */
function numberIn(value: unknown): number {
  if (typeof value !== 'string') return Number(value);
  const word = value.trim().toLowerCase();
  return word === 'true' || word === 'false' ? Number(word === 'true') : Number(word || Number.NaN);
}

/** Finds a class's index from its label. A number is taken as the index itself only if no label could be meant by it. */
export function classFinder(classes: readonly string[]): (value: unknown) => number | undefined {
  const byText = new Map(classes.map((label, index) => [label, index]));
  const numeric = classes.flatMap((label, index) => (Number.isNaN(numberIn(label)) ? [] : { label, index }));
  const byNumber = new Map(
    numeric.length > 0 ? numeric.map(({ label, index }) => [numberIn(label), index]) : classes.map((_, at) => [at, at]),
  );
  return (value) => byText.get(String(value)) ?? byNumber.get(numberIn(value));
}

/** The frame with the label as an index, for a predictor that has its own classes. A row with any other label fails. */
export function withLabelIndexes(frame: Frame, { labelCol: name, classes }: Predictor, verdicts: Verdicts): Frame {
  if (name === undefined || !classes) return frame;
  const column = frame.column(name);
  const find = classFinder(classes);
  const values = Float64Array.from({ length: frame.length }, (_, row) => {
    const label = valueAt(column, row);
    const index = label === null ? Number.NaN : find(label);
    if (index === undefined)
      verdicts.fail(row, 'UNSEEN_CATEGORY', `${quote(name)} is ${quote(String(label))}, which is not in classes`);
    return index ?? Number.NaN;
  });
  return frame.with([[name, { type: 'double', values }]]);
}
