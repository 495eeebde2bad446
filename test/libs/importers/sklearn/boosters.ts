import { join } from 'node:path';
import { expect } from 'vitest';
import { importModel } from '../../../../libs/importers/index.ts';
import { Model } from '../../../../libs/ml/index.ts';
import { answers, casesIn, disagreements } from '../support.ts';

/** The oldest and the newest, and one between: each XGBoost among them keeps its best round in another place. */
export const RECORDED_PEERS = ['sklearn-0.22', 'sklearn-1.0', 'sklearn-1.9'];

function toleranceOf(name: string): number {
  // An isotonic curve's steep stretches magnify the rounding of XGBoost's probabilities to float32.
  if (name === 'xgb-isotonic') return 1e-5;
  return name.startsWith('xgb') ? 1e-6 : 1e-9;
}

/** Imports each file that booster_cases.py wrote, saves and loads it, and compares it with the library, row for row. */
export async function expectBoostersMatch(folder: string): Promise<void> {
  const cases = casesIn(folder);
  expect(cases.length).toBeGreaterThan(70);
  for (const { name, file, options, rows, expected, classes, warns, refused, code } of cases) {
    const warnings: string[] = [];
    const warn = (message: string) => warnings.push(message);
    const imported = await importModel(join(folder, file), { ...options, warn }).catch((error) => error);
    if (refused) {
      expect.soft(imported.code, name).toBe(code);
      for (const part of refused) expect.soft(imported.message, name).toContain(part);
    } else if (imported instanceof Error) expect.soft(imported.message, name).toBeUndefined();
    else {
      const model = Model.fromBytes(imported.toBytes());
      const isXGBoost = name.startsWith('xgb');
      expect.soft(model.details.origin, name).toContain(isXGBoost ? 'XGBoost' : 'LightGBM');
      if (!name.includes('binary-file')) expect.soft(model.float32, name).toBe(isXGBoost);
      if (classes) expect.soft(model.signature.classes, name).toEqual(classes);
      if (warns) expect.soft(warnings.join(), name).toContain(warns);
      const ours = answers(model, rows, Object.keys(expected[0]));
      expect.soft(disagreements(ours, expected, toleranceOf(name), rows), name).toEqual([]);
    }
  }
}
