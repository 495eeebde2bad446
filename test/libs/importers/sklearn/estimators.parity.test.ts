// @module-tag needs-python
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { runPython, SKLEARN_PEERS } from '../../../support/python.ts';
import { problemsIn } from './compare.ts';
import { classesLeftOut } from './coverage.ts';
import { RECORDED_PEERS, record } from './recording.ts';

test.for(Object.keys(SKLEARN_PEERS))('fresh estimators from %s give its answers, row for row', async (peer) => {
  const folder = scratch();
  await runPython(SKLEARN_PEERS[peer], join(import.meta.dirname, 'cases/main.py'), { args: [folder] });
  if (process.env.RECORD && RECORDED_PEERS.includes(peer)) record(peer, folder);
  expect(classesLeftOut(peer, folder)).toEqual([]);
  expect((await problemsIn(folder)).join('\n')).toBe('');
});
