// @module-tag needs-spark
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { onJava8, PEERS, runPython } from '../../../support/python.ts';
import { record } from '../sklearn/recording.ts';
import { expectCasesMatch } from '../support.ts';
import { recordingOf, runBeside } from './booster-peers.ts';
import { expectBoostedClassesMatch, RECORDED_PEERS } from './stage-cases.ts';

test.for(['spark4', 'spark3', 'spark2'])(
  'fresh formulas, models and transformers give the answers of %s, row for row',
  { timeout: 25 * 60_000 },
  async (peer, context) => {
    const env = peer === 'spark2' ? onJava8(context) : {};
    const folder = scratch();
    await runPython(PEERS[peer], join(import.meta.dirname, 'stage_cases.py'), { args: [folder], env });
    if (process.env.RECORD && RECORDED_PEERS.includes(peer)) record(recordingOf(`stages-${peer}`), folder);
    await expectCasesMatch(folder, 1e-9);
  },
);

test('a fresh OneVsRest over XGBoost4J-Spark gives its answers, row for row', async (context) => {
  const folder = await runBeside(context, 'xgboost4j-1.7.6', 'one_vs_rest_boosters.py');
  if (process.env.RECORD) record(recordingOf('one-vs-rest-xgboost4j'), folder);
  await expectBoostedClassesMatch(folder);
});
