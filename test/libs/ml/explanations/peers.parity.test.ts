// @module-tag needs-python
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { PEERS, runPython } from '../../../support/python.ts';
import { record } from '../../importers/support.ts';
import { expectContributionsMatch } from './peers.ts';

test('contributions are those of XGBoost, LightGBM and shap', async () => {
  const folder = scratch();
  await runPython(PEERS.shap, join(import.meta.dirname, 'peers.py'), { args: [folder], env: { OMP_NUM_THREADS: '1' } });
  if (process.env.RECORD) await record('contributions', folder, PEERS.shap);
  await expectContributionsMatch(folder);
});
