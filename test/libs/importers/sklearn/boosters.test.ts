import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importXGBoost } from '../../../../libs/importers/xgboost/import.ts';
import { answers, casesIn } from '../support.ts';
import { expectBoostersMatch, RECORDED_PEERS } from './boosters.ts';
import { unpack } from './recording.ts';

test.for(RECORDED_PEERS)('XGBoost and LightGBM pickled beside %s give their recorded answers', async (peer) => {
  await expectBoostersMatch(unpack(`boosters-${peer}`));
});

test.for(['sklearn-0.22', 'sklearn-1.0'])(
  "a file in XGBoost's binary format from beside %s, cut anywhere, is refused or has lost nothing",
  async (peer) => {
    const folder = unpack(`boosters-${peer}`);
    const { file, rows, options } = casesIn(folder).find(({ name }) => name === 'xgb-binary-file-poisson');
    const bytes = readFileSync(join(folder, file));
    const whole = answers(importXGBoost(bytes, options), rows);
    for (let length = 0; length < bytes.length; length += 7) {
      const cut = await Promise.resolve(bytes.subarray(0, length))
        .then((part) => answers(importXGBoost(part, options), rows))
        .catch((error) => error.code);
      expect(['BAD_MODEL', whole], `cut at ${length}`).toContainEqual(cut);
    }
  },
);
