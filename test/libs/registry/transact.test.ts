import { beforeEach, expect, it, vi } from 'vitest';
import { ScorelineError } from '../../../libs/core/index.ts';
import { untilCommitted } from '../../../libs/registry/transact.ts';
import { coded } from './support.ts';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['Date'] });
  return () => vi.useRealTimers();
});

/** Each attempt takes this long on the clock, and gives the next result. Undefined means that a rival came first. */
const attempts = (milliseconds: number, ...results: unknown[]) =>
  vi.fn(async () => {
    vi.setSystemTime(Date.now() + milliseconds);
    return results.shift();
  });

it.each([0, false, null, ''])('takes the result %j for a commit, and does not write again', async (result) => {
  expect(await untilCommitted(attempts(0, undefined, result, 'written twice'))).toBe(result);
});

it('makes three attempts, however slow the store is', async () => {
  expect(await untilCommitted(attempts(60_000, undefined, undefined, 'written'))).toBe('written');
});

it('gives up with BUSY after 30 s of conflicts', async () => {
  const attempt = attempts(5000);
  await expect(untilCommitted(attempt)).rejects.toMatchObject(coded('BUSY'));
  expect(attempt).toHaveBeenCalledTimes(6);
});

it('does not repeat an attempt that threw, since its write may have been applied', async () => {
  const error = new ScorelineError('REGISTRY_UNAVAILABLE', 'The reply was lost');
  await expect(untilCommitted(attempts(0, 'written twice').mockRejectedValueOnce(error))).rejects.toBe(error);
});
