/* The models that payment_models.py wrote, with the rows that they were trained on and scikit-learn's answers for them. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { readData } from '../../../libs/formats/index.ts';
import { toRows } from '../../../libs/frame/index.ts';
import { unzip } from '../../../libs/importers/archive.ts';
import { scratch } from '../../support/index.ts';

/** In SQL, what pandas computed for training. */
export const HISTORY = {
  type: 'WithColumn',
  windows: { hour: 'PARTITION BY card ORDER BY at RANGE INTERVAL 1 HOUR PRECEDING' },
  columns: { payments_1h: 'count(*) OVER hour', spent_1h: 'sum(amount) OVER hour' },
};

export async function pythonModels() {
  const folder = scratch();
  await unzip(readFileSync(join(import.meta.dirname, 'recorded/payments.zip')), folder);
  const read = async (name: string) => toRows((await readData({ path: join(folder, name) })).frame);
  const [payments, features, answers] = await Promise.all(['payments.csv', 'features.csv', 'answers.csv'].map(read));
  /** The classes are fraud and ok, and each answer is the probability of the second. */
  const accuracyOf = (model: string) =>
    answers.filter((answer, row) => (answer[model] > 0.5 ? 'ok' : 'fraud') === payments[row].status).length /
    answers.length;
  const expected = (model: string, digits = 9) => answers.map((answer) => expect.closeTo(answer[model], digits));
  return { folder, payments, features, answers, accuracyOf, expected };
}
