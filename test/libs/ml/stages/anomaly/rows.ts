import { Random } from '../../../../../libs/core/index.ts';
import { outcomes, train } from '../../../../support/pipelines.ts';

/** Two clusters and a rare flag, with one row in twenty scattered far and wide. */
export function scattered(length: number, seed: number, missing = 0) {
  const random = new Random(seed);
  return Array.from({ length }, (_, row) => {
    const label = Number(row % 20 === 0);
    const near = (centre: number) => (label ? 12 * random.next() - 6 : centre + random.gaussian());
    const side = random.next() < 0.7 ? 2 : -2;
    const [a, b, c] = [near(side), near(-side), near(0)];
    return { a, b, c: random.next() < missing ? null : c, flag: Number(random.next() < 0.1), fixed: 3, label };
  });
}

export const FEATURES = ['a', 'b', 'c', 'flag', 'fixed'];

export const stagesFor = (params = {}, inputCols = FEATURES) => [
  { type: 'VectorAssembler', inputCols, outputCol: 'features', handleInvalid: 'keep' },
  { type: 'IsolationForest', ...params },
];

export const isolate = (rows, params = {}, inputCols = FEATURES) => train(stagesFor(params, inputCols), rows);

export const scoresOf = (model, rows): number[] => outcomes(model, rows).map(({ probability }) => probability[1]);

export const mean = (values: number[]) => values.reduce((a, b) => a + b) / values.length;
