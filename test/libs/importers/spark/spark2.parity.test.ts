// @module-tag needs-spark
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { onJava8, PEERS, runPython } from '../../../support/python.ts';
import { expectCasesMatch, record } from '../support.ts';

const RELEASES = { 'spark-2.2': ['pyspark==2.2.1', 'python==3.7', 'numpy'], 'spark-2.4': PEERS.spark2 };

test.for(Object.keys(RELEASES))('fresh trees from %s give its answers after every scaler', async (peer, context) => {
  const folder = scratch();
  const script = join(import.meta.dirname, '../spark2_models.py');
  await runPython(RELEASES[peer], script, { args: [folder], env: onJava8(context) });
  if (process.env.RECORD && peer === 'spark-2.2') await record(peer, folder, RELEASES[peer]);
  await expectCasesMatch(folder, 0);
});
