import type { Random } from '../../libs/core/index.ts';
import { fromRows } from '../../libs/frame/index.ts';
import { fitFrame } from '../../libs/training/fit.ts';
import { pipelineSpecSchema } from '../../libs/training/spec.ts';

export const MINUTE = 60_000;
const CITIES = ['Oslo', 'Lima', 'Pune', 'Kobe'];

/** Customers whose age is normal about 40, with a standard deviation of 10. They buy if, and only if, they are over 40. */
export function customers(random: Random, length: number, change = (_row) => ({})) {
  return Array.from({ length }, () => {
    const age = 40 + 10 * random.gaussian();
    const row = {
      age,
      spend: Math.exp(random.gaussian()),
      city: CITIES[random.below(4)],
      buys: age > 40 ? 'yes' : 'no',
    };
    return { ...row, ...change(row) };
  });
}

export async function fitStages(stages: object[], rows: object[]) {
  const spec = pipelineSpecSchema.parse({ name: 'test', data: { path: 'unused' }, stages, split: { test: 0 } });
  return (await fitFrame(spec, fromRows(rows))).model;
}

export function fitBuyers(rows: object[]) {
  return fitStages(
    [
      { type: 'StringIndexer', inputCol: 'buys', outputCol: 'label', stringOrderType: 'alphabetAsc' },
      { type: 'StringIndexer', inputCol: 'city', outputCol: 'cityIndex' },
      { type: 'VectorAssembler', inputCols: ['age', 'spend', 'cityIndex'], outputCol: 'features' },
      { type: 'LogisticRegression', regParam: 0.01 },
    ],
    rows,
  );
}
