import { expect, test } from 'vitest';
import { problemsIn } from './compare.ts';
import { classesLeftOut } from './coverage.ts';
import { RECORDED_PEERS, unpack } from './recording.ts';

test.for(RECORDED_PEERS)('estimators saved by %s give its recorded answers, row for row', async (peer) => {
  const folder = unpack(peer);
  expect(classesLeftOut(peer, folder)).toEqual([]);
  expect((await problemsIn(folder)).join('\n')).toBe('');
});
