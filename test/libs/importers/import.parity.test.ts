// @module-tag needs-spark
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../support/index.ts';
import { python, runPython } from '../../support/python.ts';
import { IMPORT_PEERS } from './peers.ts';
import { expectCasesMatch, RECORDED } from './support.ts';

test.for(Object.keys(IMPORT_PEERS))('fresh models from %s give its answers, row for row', async (peer) => {
  const { requirements, script, tolerance } = IMPORT_PEERS[peer];
  const folder = scratch();
  await runPython(requirements, join(import.meta.dirname, script), { args: [folder] });
  if (process.env.RECORD) {
    const zip = ['-m', 'zipfile', '-c', join(RECORDED, `${peer}.zip`), ...readdirSync(folder)];
    execFileSync(await python(requirements), zip, { cwd: folder });
  }
  await expectCasesMatch(folder, tolerance);
});
