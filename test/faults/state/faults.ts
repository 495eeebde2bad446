import { pause } from '../../../libs/core/index.ts';
import type { Kind } from './kinds.ts';
import type { Trap, Worker } from './worker.ts';
import type { World } from './world.ts';

/** Does its harm, and gives the milliseconds until records came through again. */
type Fault = (world: World) => Promise<number>;

const SINK_STEPS = ['reading the marks', 'staging the file', 'the commit', 'showing the file'];
const STEPS = {
  group: SINK_STEPS,
  standby: [...SINK_STEPS, 'storing the state'],
  learner: ['storing the state', 'publishing'],
};

function pickVictim({ kind, workers, random }: World): Worker {
  const victim =
    kind.crew === 'group'
      ? workers[random.below(workers.length)]
      : (workers.findLast(({ tookLease }) => tookLease) ?? workers[0]);
  victim.doomed = true;
  return victim;
}

async function strike(world: World, signal: NodeJS.Signals, place?: Omit<Trap, 'signal'>): Promise<Worker> {
  if (!place) await pause(world.random.below(300));
  const victim = pickVictim(world);
  if (!place) {
    victim.signal(signal);
    return victim;
  }
  victim.setTrap({ ...place, signal } as Trap);
  await world.until(`a process reaches ${place.step}`, () => victim.trapped || victim.ended);
  return victim;
}

async function recover(world: World): Promise<number> {
  const start = performance.now();
  if (world.kind.crew === 'learner') world.hire();
  await world.flowing();
  return performance.now() - start;
}

const kill =
  (place?: Omit<Trap, 'signal'>): Fault =>
  async (world) => {
    await (await strike(world, 'SIGKILL', place)).end('SIGKILL');
    return recover(world);
  };

/** It wakes only after another has done the work that it holds. It must then rejoin its group, or give up. */
const freeze =
  (place?: Omit<Trap, 'signal'>): Fault =>
  async (world) => {
    const zombie = await strike(world, 'SIGSTOP', place);
    const pauseMs = await recover(world);
    await world.atRest(async () => {
      const { length } = zombie.log;
      zombie.signal('SIGCONT');
      await world.until(
        'the zombie is back or gone',
        () => zombie.ended || /Reading \d+/.test(zombie.log.slice(length)),
      );
      if (zombie.ended && !zombie.superseded)
        throw new Error(`A zombie failed. Its log ends:\n${zombie.log.slice(-3000)}`);
      zombie.doomed = zombie.ended;
    });
    return pauseMs;
  };

const leave: Fault = async (world) => {
  await pickVictim(world).end('SIGTERM');
  return recover(world);
};

/** A new learner supersedes the old one. A new scorer works beside the others for a while, and then one leaves. */
const join: Fault = async (world) => {
  const veteran = pickVictim(world);
  world.hire();
  await world.restaff();
  if (world.kind.crew === 'learner') await world.until('the old learner gives up', () => veteran.superseded);
  else await world.flowing().then(() => veteran.end('SIGTERM'));
  const start = performance.now();
  await world.flowing();
  return performance.now() - start;
};

export function faultsOf({ crew, stages }: Kind): Record<string, Fault> {
  const steps = stages ? ['the commit', 'storing the state', 'storing a snapshot'] : STEPS[crew];
  const places = steps.flatMap((step) => (['before', 'after'] as const).map((moment) => ({ step, moment })));
  return {
    'kill -9 at a random moment': kill(),
    'zombie from a random moment': freeze(),
    SIGTERM: leave,
    'a process joins': join,
    ...Object.fromEntries(places.map((place) => [`kill -9 ${place.moment} ${place.step}`, kill(place)])),
    ...Object.fromEntries(places.map((place) => [`zombie ${place.moment} ${place.step}`, freeze(place)])),
  };
}
