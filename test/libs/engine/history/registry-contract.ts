import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, onTestFinished, type TestContext, test } from 'vitest';
import { registrySnapshots } from '../../../../libs/engine/history/registry-snapshots.ts';
import { exportRegistry, openRegistry, restoreRegistry } from '../../../../libs/registry/index.ts';
import { openStore } from '../../../../libs/registry/open.ts';
import { scratch } from '../../../support/index.ts';
import {
  chunksOf,
  digests,
  MB,
  NAME,
  NEVER,
  put,
  readAll,
  snapshotContract,
  textsIn,
} from '../../../support/snapshot-contract.ts';

async function open(location: string, stream = 'live') {
  const registry = await openRegistry(location);
  onTestFinished(() => registry.close());
  const lease = await registry.takeLease(`stream/${stream}`);
  return { ...registrySnapshots(registry, stream, lease), registry };
}

async function rawStore(location: string) {
  const store = await openStore(location);
  onTestFinished(() => store.close());
  return store;
}

async function liveBytes(location: string) {
  const store = await rawStore(location);
  const entries = await Promise.all((await store.list('pieces')).map((name) => store.read(['pieces', name])));
  return entries.reduce((sum, entry) => sum + entry.value.length, 0);
}

export function registrySnapshotContract(locate: (context: TestContext) => string) {
  snapshotContract((context) => {
    const location = locate(context);
    return { open: () => open(location), liveBytes: () => liveBytes(location) };
  });

  test("a zombie's write is refused, and its successor removes the pieces", async (context) => {
    const location = locate(context);
    const zombie = await open(location);
    await put(zombie, 'old');
    const takeOver = async () => {
      expect(await liveBytes(location)).toBeGreaterThan(4 * MB);
      await put(await open(location), 'new');
    };
    const writing = zombie.write(NAME, {}, chunksOf(randomBytes(9 * MB), takeOver), NEVER);
    await expect(writing).rejects.toMatchObject({ code: 'SUPERSEDED' });
    await expect(zombie.clear()).rejects.toMatchObject({ code: 'SUPERSEDED' });
    expect(await textsIn(zombie)).toEqual(['new', 'old']);
    expect(await liveBytes(location)).toBeLessThan(200);
  });

  test('a missing piece is DATA_LOSS', async (context) => {
    const location = locate(context);
    const [store, raw] = [await open(location), await rawStore(location)];
    await store.write(NAME, {}, chunksOf(randomBytes(5 * MB)), NEVER);
    const second = (await raw.list('pieces')).sort()[1];
    await raw.commit({ writes: [{ key: ['pieces', second], value: null }] });
    await expect(textsIn(store)).rejects.toMatchObject({ code: 'DATA_LOSS' });
  });

  test("clearing removes a stream's snapshots, and no other stream's", async (context) => {
    const location = locate(context);
    const [store, other] = [await open(location), await open(location, 'x/live')];
    await store.write(NAME, {}, chunksOf(randomBytes(MB)), NEVER);
    await put(other, 'other');
    await store.clear();
    expect([await textsIn(store), await textsIn(other)]).toEqual([[], ['other']]);
    expect(await liveBytes(location)).toBeLessThan(100);
  });

  test('a backup holds the snapshots', async (context) => {
    const [location, restored, file] = [locate(context), locate(context), join(scratch(), 'backup.gz')];
    const store = await open(location);
    const chunks = [randomBytes(5 * MB)];
    await store.write(NAME, 'large', chunksOf(...chunks), NEVER);
    await put(store, 'small');
    await exportRegistry(location, file);
    await restoreRegistry(restored, file);
    const [small, large] = await (await open(restored)).list(NAME, NEVER);
    expect([small.header, large.header]).toEqual(['small', 'large']);
    expect(digests(await readAll(large))).toEqual(digests(chunks));
  });
}
