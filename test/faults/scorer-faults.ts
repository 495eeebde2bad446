import { pause } from '../../libs/core/index.ts';
import { JOINED, type Scorer, type Trap } from './scorer.ts';
import type { World } from './world.ts';

/**
 * Does its harm, sees the stream flow again where it can, and then mends what it broke. If the pause in predictions is
 * not its measure of recovery, it gives its own.
 */
export type Fault = (world: World) => Promise<{ pauseMs?: number; detail?: string } | undefined>;

const STEPS = {
  'exactly-once': ['AddPartitionsToTxn', 'AddOffsetsToTxn', 'Produce', 'TxnOffsetCommit', 'EndTxn'],
  'at-least-once': ['Produce', 'OffsetCommit'],
};

export const stepsOf = ({ options }: World) =>
  STEPS[options.switchOff === 'transaction' ? 'at-least-once' : (options.guarantee ?? 'exactly-once')];
const turns = new WeakMap<World, Map<string, number>>();

/** Each kind of trap goes through the steps of a commit in turn, so that a long run misses none. */
function nextStep(world: World, action: Trap['action'], moments: Trap['moment'][]): Trap {
  const traps = stepsOf(world).flatMap((request) => moments.map((moment) => ({ request, moment, action })));
  const taken = turns.get(world) ?? new Map();
  turns.set(world, taken.set(action, (taken.get(action) ?? 0) + 1));
  // From the last step back, since the last are the most dangerous and a short run takes only a few.
  return traps.at(-taken.get(action) % traps.length);
}

export async function replace(world: World, scorer: Scorer, signal: 'SIGKILL' | 'SIGTERM') {
  await world.endScorer(scorer, signal);
  await world.flowing();
  await world.restaff();
}

/** It wakes only after its partitions have moved, and the records that it holds have been scored by another. */
export async function wakeLate(world: World, zombie: Scorer) {
  await world.flowing();
  const rejoined = zombie.logs(JOINED);
  zombie.signal('SIGCONT');
  await rejoined;
}

export const killAt =
  (trap?: Omit<Trap, 'action'>): Fault =>
  async (world) => {
    const scorer = await world.trap({
      ...(trap ?? nextStep(world, 'SIGKILL', ['before', 'after'])),
      action: 'SIGKILL',
    });
    await replace(world, scorer, 'SIGKILL');
  };

export const freezeAt =
  (trap?: Omit<Trap, 'action'>): Fault =>
  async (world) => {
    const scorer = await world.trap({ ...(trap ?? nextStep(world, 'SIGSTOP', ['before'])), action: 'SIGSTOP' });
    await wakeLate(world, scorer);
  };

export const kill: Fault = async (world) => {
  await pause(world.random.below(300));
  await replace(world, world.pickReader(), 'SIGKILL');
};

export const freeze: Fault = async (world) => {
  const scorer = world.pickReader();
  await pause(world.random.below(300));
  scorer.signal('SIGSTOP');
  await wakeLate(world, scorer);
};

export const loseReply: Fault = async (world) => {
  await world.trap(nextStep(world, 'cut', ['during']));
};

export const leave: Fault = (world) => replace(world, world.pickReader(), 'SIGTERM');

export const join: Fault = async (world) => {
  const veteran = world.pickReader();
  await world.addScorer();
  await replace(world, veteran, 'SIGTERM');
};
