// @module-tag needs-spark
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { onJava8, PEERS, python, runPython } from '../../../support/python.ts';
import { expectTextCasesMatch } from './text-cases.ts';

test.for(['spark2', 'spark3', 'spark4'])(
  'fresh text pipelines give the answers of %s, imported and trained',
  async (peer, context) => {
    const folder = scratch();
    const env = peer === 'spark2' ? onJava8(context) : undefined;
    await runPython(PEERS[peer], join(import.meta.dirname, 'text_models.py'), { args: [folder], env });
    if (process.env.RECORD) {
      const zip = join(import.meta.dirname, `recorded/text-${peer}.zip`);
      execFileSync(await python(PEERS[peer]), ['-m', 'zipfile', '-c', zip, ...readdirSync(folder)], { cwd: folder });
    }
    await expectTextCasesMatch(folder);
  },
);
