// @module-tag needs-python
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { runPython, SKLEARN_PEERS } from '../../../support/python.ts';
import { expectBoostersMatch, RECORDED_PEERS } from './boosters.ts';
import { record } from './recording.ts';

test.for(Object.entries(SKLEARN_PEERS))(
  'XGBoost and LightGBM pickled beside %s give their answers, row for row',
  async ([peer, requirements]) => {
    const folder = scratch();
    await runPython(requirements, join(import.meta.dirname, 'booster_cases.py'), { args: [folder] });
    if (process.env.RECORD && RECORDED_PEERS.includes(peer)) record(`boosters-${peer}`, folder);
    await expectBoostersMatch(folder);
  },
);
