import { test } from 'vitest';
import { unpackRecorded } from '../../importers/support.ts';
import { expectContributionsMatch } from './peers.ts';

test('contributions are those that were recorded from XGBoost, LightGBM and shap', async () => {
  await expectContributionsMatch(await unpackRecorded('contributions'));
});
