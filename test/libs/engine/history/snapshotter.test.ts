import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Snapshotter } from '../../../../libs/engine/history/snapshotter.ts';

const BACKLOG = 5_000_000;

/** A busy stream with this lag. Each shard's snapshot goes on until `finish` is called. */
function setUp(lag, ...unsaved) {
  const store = {};
  const snapshotter = new Snapshotter({ log: { snapshots: store }, store, recorder: { count() {} }, lag: () => lag });
  let finish: () => void;
  const finished = new Promise((resolve) => {
    finish = () => resolve(true);
  });
  const save = vi.fn(() => finished);
  const savedAt = performance.now();
  const shards = unsaved.map((own) => ({
    offsets: {},
    unsaved: own,
    savedAt,
    history: { size: { events: own } },
    save,
  }));
  const commit = () => {
    snapshotter.noteCommit();
    snapshotter.saveIfDue(shards);
  };
  return { snapshotter, shards, save, commit, finish };
}

const settlesAtOnce = (work) => Promise.race([work.then(() => true), nextTurn(false)]);

test.for([
  [0, [50_000], 1],
  [BACKLOG, [900_000], 0],
  [BACKLOG, [1_000_000], 1],
  [BACKLOG, [500_000, 500_000], 1],
])('with a lag of %i and %j records unsaved, %i snapshots begin', ([lag, unsaved, begun]) => {
  const { save, commit } = setUp(lag, ...unsaved);
  commit();
  expect(save).toHaveBeenCalledTimes(begun);
});

test('a backlog does not put off a snapshot for over ten minutes, since retention may remove its records', () => {
  const { shards, save, commit } = setUp(BACKLOG, 5);
  shards[0].savedAt -= 601_000;
  commit();
  expect(save).toHaveBeenCalledOnce();
});

test('a batch of a backlog waits for a snapshot, and a batch of a live stream does not', async () => {
  const [behind, live] = [setUp(BACKLOG, 1_000_000), setUp(1000, 1_000_000)];
  for (const { commit } of [behind, live]) commit();
  const waiting = behind.snapshotter.yieldToSnapshot();
  expect([await settlesAtOnce(waiting), await settlesAtOnce(live.snapshotter.yieldToSnapshot())]).toEqual([
    false,
    true,
  ]);
  behind.finish();
  expect(await settlesAtOnce(waiting)).toBe(true);
});

test('a snapshot that hangs holds up a batch for only a while', async () => {
  const { snapshotter, commit } = setUp(BACKLOG, 1_000_000);
  commit();
  await expect(snapshotter.yieldToSnapshot()).resolves.toBeUndefined();
});
