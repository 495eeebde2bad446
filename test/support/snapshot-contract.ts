import { createHash, randomBytes } from 'node:crypto';
import { expect, type TestContext, test } from 'vitest';
import type { SnapshotName, SnapshotStore } from '../../libs/connectors/index.ts';

export const NEVER = new AbortController().signal;
export const NAME = { windows: 'ab12', shard: '' };
export const MB = 2 ** 20;

export interface Fixture {
  /** The store as a new process opens it. */
  open(): Promise<SnapshotStore>;
  /** The bytes of the values that the server holds and will not drop, as a client that is not the store sees them. */
  liveBytes(): Promise<number>;
}

export async function* chunksOf(...chunks: (Buffer | string | (() => unknown))[]): AsyncGenerator<Buffer> {
  for (const chunk of chunks) {
    if (typeof chunk === 'function') await chunk();
    else yield Buffer.from(chunk);
  }
}

export async function readAll(snapshot, signal = NEVER): Promise<Buffer[]> {
  const chunks: Buffer[] = [];
  for await (const chunk of snapshot.read(signal)) chunks.push(chunk);
  return chunks;
}

export const digests = (chunks: Buffer[]) => chunks.map((chunk) => createHash('md5').update(chunk).digest('hex'));
export const put = (store, text: string, name: SnapshotName = NAME) => store.write(name, text, chunksOf(text), NEVER);

/** The text of each snapshot, newest first. */
export async function textsIn(store, name: SnapshotName = NAME): Promise<string[]> {
  return Promise.all((await store.list(name, NEVER)).map(async (snapshot) => (await readAll(snapshot)).join()));
}

/** What every `SnapshotStore` must do. */
export function snapshotContract(setUp: (context: TestContext) => Fixture): void {
  test('gives another process the header, and the chunks as they were cut', async (context) => {
    const { open } = setUp(context);
    const store = await open();
    expect(await store.list(NAME, NEVER)).toEqual([]);
    const chunks = [0, 1, MB, 0, 9 * MB + 3, 7, 0].map((size) => randomBytes(size));
    const header = { offsets: { 'é/:#': { offset: Number.MAX_SAFE_INTEGER } }, none: null };
    await store.write(NAME, header, chunksOf(...chunks), NEVER);
    await store.write(NAME, null, chunksOf(), NEVER);

    const [empty, full] = await (await open()).list(NAME, NEVER);
    expect([empty.header, await readAll(empty)]).toEqual([null, []]);
    expect(full.header).toEqual(header);
    expect(digests(await readAll(full))).toEqual(digests(chunks));
    expect((await readAll(full)).map(({ byteOffset }) => byteOffset)).toEqual(chunks.map(() => 0));
  });

  test('lets the writer use one buffer for every chunk', async (context) => {
    const store = await setUp(context).open();
    async function* reusing() {
      const buffer = Buffer.alloc(3);
      for (const letter of 'abc') yield buffer.fill(letter);
    }
    await store.write(NAME, {}, reusing(), NEVER);
    expect(await textsIn(store)).toEqual(['aaa,bbb,ccc']);
  });

  test('keeps the two newest of each name, of the four windows written last', async (context) => {
    const store = await setUp(context).open();
    const shard = { ...NAME, shard: 'a/b:1' };
    await put(store, 'other', shard);
    for (const text of ['1', '2', '3']) await put(store, text);
    expect([await textsIn(store), await textsIn(store, shard)]).toEqual([['3', '2'], ['other']]);

    const named = (windows: string) => ({ windows, shard: '' });
    for (const windows of ['a', 'b', 'c', NAME.windows, 'd']) await put(store, windows, named(windows));
    const kept = await Promise.all([...'abcd'].map((windows) => textsIn(store, named(windows))));
    expect(kept).toEqual([[], ['b'], ['c'], ['d']]);
    expect(await textsIn(store, shard)).toEqual(['other']);
  });

  test('frees what is superseded, and what a failed write stored', async (context) => {
    const { open, liveBytes } = setUp(context);
    const store = await open();
    for (const header of [1, 2, 3, 4]) await store.write(NAME, header, chunksOf(randomBytes(5 * MB)), NEVER);
    const failing = chunksOf(randomBytes(20 * MB), () => Promise.reject(new Error('no more')));
    await expect(store.write(NAME, 5, failing, NEVER)).rejects.toThrow('no more');

    expect((await liveBytes()) / MB).toBeCloseTo(10, 1);
    const snapshots = await store.list(NAME, NEVER);
    expect(snapshots.map(({ header }) => header)).toEqual([4, 3]);
    for (const snapshot of snapshots) expect((await readAll(snapshot))[0].length).toBe(5 * MB);
  });

  test('shows no snapshot before its end, and stops when its signal is aborted', async (context) => {
    const store = await setUp(context).open();
    await put(store, 'old');
    const stop = new AbortController();
    const midway = async () => {
      expect(await textsIn(store)).toEqual(['old']);
      stop.abort(new Error('stopped'));
    };
    await expect(store.write(NAME, {}, chunksOf(randomBytes(9 * MB), midway), stop.signal)).rejects.toThrow('stopped');
    await put(store, 'new');
    expect(await textsIn(store)).toEqual(['new', 'old']);
    const [newest] = await store.list(NAME, NEVER);
    await expect(readAll(newest, stop.signal)).rejects.toThrow('stopped');
    await expect(store.list(NAME, stop.signal)).rejects.toThrow('stopped');
  });

  test('takes writes that overlap', async (context) => {
    const store = await setUp(context).open();
    const names = [...'012345'].map((shard) => ({ ...NAME, shard }));
    await Promise.all(names.map((name) => put(store, name.shard, name)));
    expect((await Promise.all(names.map((name) => textsIn(store, name)))).join('')).toBe('012345');
  });
}
