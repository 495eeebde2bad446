// @module-tag needs-spark
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../support/index.ts';
import { PEERS, runPython } from '../../support/python.ts';
import { IMPORT_PEERS } from './peers.ts';
import { expectCasesMatch, record } from './support.ts';
import { expectWindowedModelsMatch } from './windows.ts';

test.for(Object.keys(IMPORT_PEERS))('fresh models from %s give its answers, row for row', async (peer) => {
  const { requirements, script, tolerance } = IMPORT_PEERS[peer];
  const folder = scratch();
  await runPython(requirements, join(import.meta.dirname, script), { args: [folder] });
  if (process.env.RECORD) await record(peer, folder, requirements);
  await expectCasesMatch(folder, tolerance);
});

test.for(['spark4', 'spark3'])('fresh pipelines with windows from %s give its answers', async (peer) => {
  const folder = scratch();
  await runPython(PEERS[peer], join(import.meta.dirname, 'spark_windows.py'), { args: [folder] });
  if (process.env.RECORD && peer === 'spark4') await record('spark-windows', folder, PEERS[peer]);
  await expectWindowedModelsMatch(folder);
});
