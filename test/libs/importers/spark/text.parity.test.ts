// @module-tag needs-spark
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { onJava8, PEERS, runPython } from '../../../support/python.ts';
import { record } from '../support.ts';
import { expectTextCasesMatch } from './text-cases.ts';

test.for(['spark2', 'spark3', 'spark4'])(
  'fresh text pipelines give the answers of %s, imported and trained',
  async (peer, context) => {
    const folder = scratch();
    const env = peer === 'spark2' ? onJava8(context) : undefined;
    await runPython(PEERS[peer], join(import.meta.dirname, 'text_models.py'), { args: [folder], env });
    if (process.env.RECORD) await record(`../spark/recorded/text-${peer}`, folder, PEERS[peer]);
    await expectTextCasesMatch(folder);
  },
);
