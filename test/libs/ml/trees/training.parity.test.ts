// @module-tag needs-spark
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { PEERS, runPython } from '../../../support/python.ts';
import { CONTESTS, contestInput, expectLevel, recordingOf } from './contests.ts';

test.for([
  ['spark', PEERS.spark4],
  ['xgboost', PEERS.boosters],
] as const)('trees trained here and in %s are within 0.01 of held-out AUC or R²', async ([peer, requirements]) => {
  const printed = await runPython(requirements, join(import.meta.dirname, `${peer}_scores.py`), {
    input: contestInput(peer),
  });
  if (process.env.RECORD) writeFileSync(recordingOf(peer), printed);
  for (const name of Object.keys(CONTESTS[peer])) expectLevel(peer, name, JSON.parse(printed)[name]);
});
