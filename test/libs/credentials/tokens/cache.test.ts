import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { silentLogger } from '../../../../libs/core/index.ts';
import { TokenCache, TokenUnavailable } from '../../../../libs/credentials/index.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'performance'] }));
afterEach(() => void vi.useRealTimers());

const pass = (seconds: number) => vi.advanceTimersByTime(seconds * 1000);

/** Its tokens are t1, t2 and so on, and last 100 s. */
function cacheOfTokens() {
  let issued = 0;
  const issue = vi.fn(async () => ({ value: `t${++issued}`, expiresAt: Date.now() + 100_000 }));
  return { issue, cache: new TokenCache(issue) };
}

test('callers share one token, which is renewed in the last quarter of its life', async () => {
  const { cache } = cacheOfTokens();
  const crowd = () => Promise.all([cache.get(), cache.get(), cache.get()]);
  expect(await crowd()).toEqual(['t1', 't1', 't1']);
  pass(74);
  expect(await cache.get()).toBe('t1');
  pass(2);
  expect(await crowd()).toEqual(['t2', 't2', 't2']);
});

test('in an outage the old token serves, with a warning, until it expires; the issuer is asked once a second', async () => {
  const { cache, issue } = cacheOfTokens();
  const logger = { ...silentLogger, warn: vi.fn() };
  await cache.get();
  issue.mockRejectedValue(new TokenUnavailable('away'));
  pass(80);
  expect([await cache.get(logger), await cache.get(logger)]).toEqual(['t1', 't1']);
  expect(logger.warn.mock.calls).toEqual([[{}, 'The token expires in 20 s, and could not be renewed: away']]);
  pass(20);
  for (let tries = 0; tries < 5; tries++) await expect(cache.get()).rejects.toThrow('away');
  expect(issue).toHaveBeenCalledTimes(3);

  issue.mockReset();
  pass(1);
  expect(await cache.get()).toBe('t2');
});

test('an issuer that hangs does not hold up a caller who can use the old token', async () => {
  const { cache, issue } = cacheOfTokens();
  await cache.get();
  issue.mockReturnValue(new Promise(() => {}));
  pass(80);
  expect([await cache.get(), await cache.get()]).toEqual(['t1', 't1']);
  expect(issue).toHaveBeenCalledTimes(2);
});

test('a refused token is replaced, unless it is brand new or has been replaced already', async () => {
  const { cache } = cacheOfTokens();
  cache.discard(await cache.get());
  expect(await cache.get()).toBe('t1');
  for (let refusals = 0; refusals < 2; refusals++) {
    pass(2);
    cache.discard('t1');
    expect(await cache.get()).toBe('t2');
  }
});
