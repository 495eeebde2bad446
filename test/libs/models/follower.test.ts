import { expect, test } from 'vitest';
import { ScorelineError } from '../../../libs/core/index.ts';
import { ModelFollower } from '../../../libs/models/index.ts';

const version = (number, checksum = `sum-${number}`) => ({ name: 'm', version: number, checksum });

function following(load = async (id) => id) {
  const events = [];
  const follower = new ModelFollower(version(1), {
    load(id) {
      events.push(`load ${id.version}`);
      return load(id);
    },
    onSwap: (next, previous) => events.push(`swap ${previous.version} to ${next.version}`),
    onFailure: (_error, id) => events.push(`refuse ${id.version}`),
  });
  return { follower, events };
}

test('the current version serves until the next has loaded', async () => {
  let finish: () => void;
  const loaded = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const { follower, events } = following((id) => loaded.then(() => id));
  const swapping = follower.follow(version(2));
  await Promise.resolve();
  expect(follower.current).toEqual(version(1));
  finish();
  await swapping;
  expect([follower.current, events]).toEqual([version(2), ['load 2', 'swap 1 to 2']]);
});

test('the same version is not loaded again, but another model under its number is', async () => {
  const { follower, events } = following();
  await follower.follow(version(1));
  expect(events).toEqual([]);
  await follower.follow(version(1, 'other'));
  expect(follower.current.checksum).toBe('other');
});

test('a version that fails to load is refused once, and tried again only after the reference has moved away', async () => {
  const { follower, events } = following(() => Promise.reject(new ScorelineError('BAD_MODEL', 'It is damaged')));
  for (const number of [2, 2]) await follower.follow(version(number));
  expect([follower.current, follower.failure]).toEqual([version(1), { code: 'BAD_MODEL', message: 'It is damaged' }]);
  await follower.follow(version(1));
  expect(follower.failure).toBeUndefined();
  await follower.follow(version(2));
  expect(events).toEqual(['load 2', 'refuse 2', 'load 2', 'refuse 2']);
});

test('an outage is thrown to the caller, and does not count against the version', async () => {
  const outages = [new ScorelineError('REGISTRY_UNAVAILABLE', 'Redis is away')];
  const { follower } = following(async (id) => (outages.length > 0 ? Promise.reject(outages.pop()) : id));
  await expect(follower.follow(version(2))).rejects.toThrow('Redis is away');
  expect(follower.failure).toBeUndefined();
  await follower.follow(version(2));
  expect(follower.current).toEqual(version(2));
});
