import { Random } from '../../libs/core/index.ts';
import { type Frame, fromRows, recordAt, sequentialIds, Verdicts } from '../../libs/frame/index.ts';
import { fitPipeline, type Model } from '../../libs/ml/index.ts';

/** The rows that every stage's `example` works on. */
export function commonRows(length = 80, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length }, (_, row) => {
    const [x, y, n] = [random.gaussian(), 1 + random.next(), random.below(6)];
    const target = 2 * x - y + n / 3 + random.gaussian() / 2;
    const color = ['red', 'green', 'blue'][row % 3];
    return { x, y, n, color, gappy: row % 4 === 0 ? null : random.next(), target, label: Number(target > -0.7) };
  });
}

/** They add the columns `index` and `features` to the common rows. */
export const COMMON_STAGES = [
  { type: 'StringIndexer', inputCol: 'color', outputCol: 'index' },
  { type: 'VectorAssembler', inputCols: ['x', 'y', 'n'], outputCol: 'features' },
];

export const train = (stages, rows = commonRows(), options = {}) => fitPipeline(stages, fromRows(rows), options).model;

/** What becomes of each row: its record without the id, `dropped`, or its error. */
export function outcomes(model: Model, rows: Frame | object[], keep: string[] = []) {
  const plan = model.plan(keep);
  const verdicts = new Verdicts(rows.length);
  const scores = plan.score(Array.isArray(rows) ? fromRows(rows, plan.reads, verdicts) : rows, verdicts);
  const output = { ...scores, shape: 'prediction', ids: sequentialIds('', 0, rows.length) } as const;
  return Array.from({ length: rows.length }, (_, row) => {
    if (!verdicts.isLive(row)) return verdicts.failure(row) ?? 'dropped';
    const { id: _id, ...record } = recordAt(output, row);
    return record;
  });
}
