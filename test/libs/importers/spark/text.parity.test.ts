// @module-tag needs-spark
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { PEERS, python, runPython } from '../../../support/python.ts';
import { expectTextCasesMatch } from './text-cases.ts';

test.for(['spark3', 'spark4'])('fresh text pipelines give the answers of %s, imported and trained', async (peer) => {
  const folder = scratch();
  await runPython(PEERS[peer], join(import.meta.dirname, 'text_models.py'), { args: [folder] });
  if (process.env.RECORD) {
    const zip = join(import.meta.dirname, `recorded/text-${peer}.zip`);
    execFileSync(await python(PEERS[peer]), ['-m', 'zipfile', '-c', zip, ...readdirSync(folder)], { cwd: folder });
  }
  await expectTextCasesMatch(folder);
});
