// @module-tag needs-python
import { join } from 'node:path';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { runPython, SKLEARN_PEERS } from '../../../support/python.ts';
import { record } from './record.ts';
import { expectFilesRead, RECORDED_PEERS } from './support.ts';

test.for(Object.keys(SKLEARN_PEERS))('every format that Python writes beside %s is read alike', async (peer) => {
  const folder = scratch();
  await runPython(SKLEARN_PEERS[peer], join(import.meta.dirname, 'python_files.py'), { args: [folder] });
  if (RECORDED_PEERS.includes(peer)) await record(`files-${peer}`, folder, SKLEARN_PEERS[peer]);
  await expectFilesRead(folder);
});
