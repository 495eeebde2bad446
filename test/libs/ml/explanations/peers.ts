import { join } from 'node:path';
import { expect } from 'vitest';
import { fromRows, Verdicts } from '../../../../libs/frame/index.ts';
import { importModel } from '../../../../libs/importers/index.ts';
import { explainerOf, Model } from '../../../../libs/ml/index.ts';
import { casesIn, disagreements } from '../../importers/support.ts';

/** Imports each model that peers.py wrote, saves and loads it, and compares every contribution and base with the peer's. */
export async function expectContributionsMatch(folder: string): Promise<void> {
  const cases = casesIn(folder);
  expect(cases.length).toBeGreaterThan(25);
  for (const { name, options, rows, expected } of cases) {
    const imported = await importModel(join(folder, name), options);
    const model = Model.fromBytes((imported.decision ? imported.deciding({ positive: 1 }) : imported).toBytes());
    const frame = fromRows(rows, model.plan().reads, new Verdicts(rows.length));
    const { base, values, contributions } = explainerOf(model).explain(frame);
    const ours = Array.from(base, (start, row) => ({
      ...Object.fromEntries(values.names.map((input, at) => [input, contributions[at][row]])),
      '(base)': start,
    }));
    // XGBoost computes in float32.
    expect.soft(disagreements(ours, expected, name.startsWith('xgboost') ? 1e-5 : 1e-10), name).toEqual([]);
  }
}
