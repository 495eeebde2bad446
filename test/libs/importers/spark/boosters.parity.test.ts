// @module-tag needs-spark
import { test } from 'vitest';
import { record } from '../sklearn/recording.ts';
import { expectCasesMatch } from '../support.ts';
import { BOOSTER_PEERS, recordingOf, runBeside } from './booster-peers.ts';

test.for(Object.keys(BOOSTER_PEERS))('fresh models from %s give its answers, row for row', async (peer, context) => {
  const { script, tolerance } = BOOSTER_PEERS[peer];
  const folder = await runBeside(context, peer, script);
  if (process.env.RECORD) record(recordingOf(peer), folder);
  await expectCasesMatch(folder, tolerance);
});
