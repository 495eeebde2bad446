import { test } from 'vitest';
import { IMPORT_PEERS } from './peers.ts';
import { expectCasesMatch, unpackRecorded } from './support.ts';

test.for(Object.keys(IMPORT_PEERS))('models saved by %s give its recorded answers, row for row', async (peer) => {
  await expectCasesMatch(await unpackRecorded(peer), IMPORT_PEERS[peer].tolerance);
});
