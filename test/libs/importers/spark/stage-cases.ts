import { join } from 'node:path';
import { expect } from 'vitest';
import { importModel } from '../../../../libs/importers/index.ts';
import { answers, casesIn, disagreements } from '../support.ts';

/** Between them, these two have each layout of the stages' files. */
export const RECORDED_PEERS = ['spark4', 'spark2'];

/** For the cases of one_vs_rest_boosters.py, which are too few for `expectCasesMatch`. */
export async function expectBoostedClassesMatch(folder: string): Promise<void> {
  const cases = casesIn(folder);
  expect(cases).toHaveLength(2);
  for (const { name, file, rows, expected } of cases) {
    const ours = answers(await importModel(join(folder, file)), rows, ['prediction', 'rawPrediction']);
    expect(disagreements(ours, expected, 1e-6, rows), name).toEqual([]);
  }
}
