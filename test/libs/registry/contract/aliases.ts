import { expect, it } from 'vitest';
import { MOVES_PER_PAGE, ModelIndex } from '../../../../libs/registry/model-index.ts';
import { openStore } from '../../../../libs/registry/open.ts';
import { coded, type Locate, open, withVersions } from '../support.ts';

const PATIENT = { timeout: 20_000 };

export function aliasContract(locate: Locate) {
  it('lets exactly one of several rivals move an alias from where they all saw it', async (context) => {
    const location = locate(context);
    const registry = await withVersions(location, 5);
    const rivals = await Promise.all([2, 3, 4, 5].map(() => open(location)));
    const outcomes = await Promise.allSettled(
      rivals.map((rival, index) => rival.promote('m', 'champion', index + 2, { expected: 1 })),
    );
    const won = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value.to : []));
    expect(won).toEqual([(await registry.resolve('m')).version]);
    for (const outcome of outcomes)
      if (outcome.status === 'rejected') expect(outcome.reason).toMatchObject(coded('CONFLICT', 'expected to be at'));
    await expect(registry.promote('m', 'champion', 1, { expected: null })).rejects.toMatchObject(coded('CONFLICT'));
  });

  it('rolls back through each promotion, past deleted versions, and records every move with its time', async (context) => {
    const start = new Date().toISOString();
    const registry = await withVersions(locate(context), 4);
    for (const number of [2, 3, 3, 4]) await registry.promote('m', 'champion', number);
    await registry.deleteVersion('m', 2);
    expect((await registry.rollback('m')).to).toBe(3);
    expect((await registry.rollback('m')).to).toBe(1);
    await expect(registry.rollback('m')).rejects.toMatchObject(coded('CONFLICT', 'no earlier version'));

    const history = (await registry.history('m')).reverse();
    expect(history.map(({ action, from, to }) => `${action} ${from} ${to}`)).toEqual([
      'publish null 1',
      'promote 1 2',
      'promote 2 3',
      'promote 3 4',
      'rollback 4 3',
      'rollback 3 1',
    ]);
    const times = [start, ...history.map(({ at }) => at), new Date().toISOString()];
    expect(times).toEqual(times.toSorted());
  });

  it('keeps a history that is longer than a page', async (context) => {
    const location = locate(context);
    const registry = await withVersions(location, 2);
    // Most of the first page in one write, for speed.
    const store = await openStore(location);
    const index = await ModelIndex.read(store, 'm');
    for (let move = 1; move <= MOVES_PER_PAGE - 2; move++) index.move('champion', 1 + (move % 2), 'promote');
    await store.commit(await index.transaction(store));
    await store.close();
    for (const number of [2, 1, 2]) await registry.promote('m', 'champion', number);
    const history = await registry.history('m');
    expect(history).toHaveLength(MOVES_PER_PAGE + 2);
    expect(history.slice(0, -1).map(({ from }) => from)).toEqual(history.slice(1).map(({ to }) => to));
    expect(await registry.history('m', { limit: 3 })).toEqual(history.slice(0, 3));
  });

  it('tells a watcher of moves that another client makes', async (context) => {
    const location = locate(context);
    const registry = await withVersions(location, 2);
    const seen: number[] = [];
    (await open(location)).watch('m', ({ version }) => void seen.push(version));
    await expect.poll(() => seen, PATIENT).toEqual([1]);
    await registry.promote('m', 'other', 2);
    await registry.promote('m', 'champion', 2);
    await expect.poll(() => seen, PATIENT).toEqual([1, 2]);
  });

  it('writes a document only at the expected revision, and lets one expire', async (context) => {
    const documents = (await open(locate(context))).documents('status');
    const first = await documents.put('a/b:{c}', 1, { expected: null });
    await documents.put('a/b:{c}', 2, { expected: first });
    await expect(documents.put('a/b:{c}', 3, { expected: first })).rejects.toMatchObject(coded('CONFLICT'));
    await documents.put('brief', 0, { ttlMs: 20 });
    await expect.poll(() => documents.list(), PATIENT).toMatchObject([{ name: 'a/b:{c}', value: 2 }]);
  });

  it('shuts out the last holder of a lease', async (context) => {
    const location = locate(context);
    const [first, second] = [await withVersions(location, 2), await open(location)];
    const lease = await first.takeLease('job');
    expect(await second.tryLease('job')).toBeUndefined();
    await second.takeLease('job');
    await expect(first.promote('m', 'champion', 2, { lease })).rejects.toMatchObject(coded('SUPERSEDED'));
    expect((await second.resolve('m')).version).toBe(1);
  });
}
