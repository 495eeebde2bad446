import type { StateAudit } from './audit.ts';
import { faultsOf } from './faults.ts';
import { KINDS, type StateRound } from './kinds.ts';
import { World, type WorldOptions } from './world.ts';

export type { StateAudit, StateRound };

/** Those with no model. The one that has a model is played with the windowed rounds. */
export const STATE_ROUNDS = (Object.keys(KINDS) as StateRound[]).filter((kind) => !('stages' in KINDS[kind]));

export interface StateRoundOptions extends WorldOptions {
  /** How many to deal from the seed, or their names. */
  faults: number | readonly string[];
  onFault?(name: string, pauseMs: number): void;
}

/** No fault comes again before every other has had its turn. */
function deal(names: string[], count: number, { random }: World): string[] {
  const dealt: string[] = [];
  while (dealt.length < count) dealt.push(...Array.from(random.permutation(names.length), (at) => names[at]));
  return dealt.slice(0, count);
}

/** Runs a file sink, an aggregate or a learner through faults, one after another, and audits it. Build first. */
export async function playStateRound(kind: StateRound, options: StateRoundOptions): Promise<StateAudit> {
  const world = new World(KINDS[kind], options);
  const faults = faultsOf(world.kind);
  const names = typeof options.faults === 'number' ? deal(Object.keys(faults), options.faults, world) : options.faults;
  let stage = 'the start';
  try {
    await world.start();
    for (stage of names) {
      const pauseMs = await faults[stage](world);
      await world.restaff();
      options.onFault?.(stage, pauseMs);
    }
    stage = 'the end';
    return await world.finish();
  } catch (cause) {
    const logs = world.workers.map(({ log }) => `A log ends:\n${log.slice(-1500)}`);
    throw new Error([`${kind}, at ${stage}: ${cause.message}`, ...logs].join('\n\n'), { cause });
  } finally {
    await world.close();
  }
}
