// @module-tag needs-spark
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { PEERS, runPython } from '../../../support/python.ts';
import { record } from '../python/record.ts';
import { expectSqlPipelineMatches } from './sql-cases.ts';

test.for(['spark4', 'spark3'])('a fresh pipeline with SQL features gives the answers of %s', async (peer) => {
  const folder = scratch();
  await runPython(PEERS[peer], join(import.meta.dirname, 'sql_models.py'), { args: [folder] });
  if (peer === 'spark4') await record('spark-sql', folder, PEERS[peer]);
  await expectSqlPipelineMatches(folder);
});
