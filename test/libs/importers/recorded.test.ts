import { test } from 'vitest';
import { IMPORT_PEERS } from './peers.ts';
import { expectCasesMatch, unpackRecorded } from './support.ts';
import { expectWindowedModelsMatch } from './windows.ts';

test.for(Object.keys(IMPORT_PEERS))('models saved by %s give its recorded answers, row for row', async (peer) => {
  await expectCasesMatch(await unpackRecorded(peer), IMPORT_PEERS[peer].tolerance);
});

test('Spark pipelines with windows give its recorded answers, and one that looks ahead is refused', async () => {
  await expectWindowedModelsMatch(await unpackRecorded('spark-windows'));
});
