import { FAULTS, together } from '../faults.ts';
import type { Scorer, Trap } from '../scorer.ts';
import { freezeAt, join, killAt, replace, wakeLate } from '../scorer-faults.ts';
import { growInput, killLeader, serving, withRegistry } from '../server-faults.ts';
import { until } from '../until.ts';
import type { Mode } from './features.ts';
import type { WindowedWorld } from './world.ts';

const historyTopic = ({ options }: WindowedWorld) => `${options.name}.history`;

/** Leaves one scorer to take every partition over, and gives it once the trap has sprung in its restore. */
async function interruptRestore(world: WindowedWorld, request: string, action: Trap['action']): Promise<Scorer> {
  for (;;) {
    const others = new Set(world.scorers);
    const heir = [...others].find((scorer) => scorer.partitions === 0) ?? world.pick(others);
    others.delete(heir);
    const sprung = heir.arm({ request, moment: 'during', action });
    await Promise.all([...others].map((scorer) => world.endScorer(scorer, 'SIGKILL')));
    const tick = world.load.tick + 1;
    await until('a restore is interrupted, or over', () => sprung() || world.progress.reached(tick, world.partitions));
    if (sprung()) return heir;
    // There was no snapshot to read, or nothing to replay.
    heir.disarm();
    await world.restaff();
    await world.flowing();
  }
}

const killInRestore = (request: string) => async (world: WindowedWorld) => {
  await world.endScorer(await interruptRestore(world, request, 'SIGKILL'), 'SIGKILL');
  await world.restaff();
};

async function freezeInReplay(world: WindowedWorld) {
  const zombie = await interruptRestore(world, 'Replay', 'SIGSTOP');
  await world.restaff();
  await wakeLate(world, zombie);
}

const rebalanceInRestore = (request: string) => async (world: WindowedWorld) => {
  const heir = await interruptRestore(world, request, 'hold');
  await world.restaff();
  heir.disarm();
};

async function awaitHistoryTopic(world: WindowedWorld) {
  const exists = async () => (await world.witness.leaders(historyTopic(world))).length > 0;
  await until('a snapshot makes its topic', exists, 500);
}

/** The next snapshot may make it again at once, so this does not wait to see it gone. */
async function deleteHistoryTopic(world: WindowedWorld) {
  await awaitHistoryTopic(world);
  await world.witness.admin((admin) => admin.deleteTopics({ topics: [historyTopic(world)], timeout: 30_000 }));
}

async function loseSnapshots(world: WindowedWorld) {
  await deleteHistoryTopic(world);
  await replace(world, world.pickReader(), 'SIGKILL');
}

async function deleteInSnapshot(world: WindowedWorld) {
  const writer = await world.trap({ request: 'SnapshotPiece', moment: 'after', action: 'hold' });
  await deleteHistoryTopic(world);
  writer.disarm();
  await world.flowing();
  await awaitHistoryTopic(world);
}

async function killHistoryLeader(world: WindowedWorld) {
  await awaitHistoryTopic(world);
  await together((same) => killLeader(same, historyTopic(world), (count) => world.random.below(count)), join)(world);
}

async function promoteNewWindows(world: WindowedWorld) {
  const version = await world.publishNewWindows();
  await withRegistry(world.servers.redis.url, (registry) => registry.promote(world.model, 'champion', version));
  await serving(world, version);
}

/** Records go to it only once it is read, since those that the owner cannot know of are rightly late. */
async function addPartition(world: WindowedWorld) {
  await growInput(world);
  await until('the new partition is read', () => [...world.scorers].some((one) => one.partitions > world.partitions));
  world.partitions++;
}

const inSnapshot = (request: string) => ({ request, moment: 'after' }) as const;

const OF_HISTORY = {
  'kill -9 while a snapshot is read': [killInRestore('SnapshotRead'), 2],
  'kill -9 during a replay': [killInRestore('Replay'), 3],
  'zombie from a replay': [freezeInReplay, 2],
  'rebalance while a snapshot is read': [rebalanceInRestore('SnapshotRead'), 2],
  'rebalance during a replay': [rebalanceInRestore('Replay'), 3],
  'kill -9 while a snapshot is written': [killAt(inSnapshot('SnapshotPiece')), 2],
  'kill -9 just after a snapshot': [killAt(inSnapshot('SnapshotManifest')), 2],
  'zombie from a snapshot': [freezeAt(inSnapshot('SnapshotPiece')), 2],
  'snapshot topic deleted + kill -9': [loseSnapshots, 2],
  'snapshot topic deleted during a snapshot': [deleteInSnapshot, 1],
  'snapshot leader killed + scorer joins': [killHistoryLeader, 1],
  'new windows promoted': [promoteNewWindows, 3],
  'new windows promoted + kill -9': [together(promoteNewWindows, killAt()), 2],
};

/** A new input has a new history, and under this load a quota would only stall the round. */
const LEFT_OUT = ['topics made again', 'quotas', 'partition added'];

/** Every fault of a windowed round, and how many times it is in a deck. About half are those of any stream. */
export function windowedFaults(mode: Mode): typeof FAULTS {
  const common = Object.entries(FAULTS)
    .filter(([name]) => !LEFT_OUT.includes(name))
    .map(([name, [fault, copies]]) => [name, [fault, Math.ceil(copies / 6)]]);
  // A new partition moves keys, which `keyedBy` forbids.
  const growth = mode === 'one-owner' && { 'partition added': [addPartition, 1] };
  return { ...Object.fromEntries(common), ...OF_HISTORY, ...growth };
}
