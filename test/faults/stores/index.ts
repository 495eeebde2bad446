import { Random } from '../../../libs/core/index.ts';
import { deal } from '../faults.ts';
import { playIn, type Round } from '../round.ts';
import type { Servers } from '../servers.ts';
import { STORE_FAULTS } from './faults.ts';
import { startStores } from './stores.ts';
import { type StoresAudit, StoresWorld } from './world.ts';

export interface StoresRound extends Pick<Round, 'name' | 'seed' | 'rate' | 'switchOff' | 'onFault'> {
  /** How many to deal from the seed, or their names. */
  faults: number | readonly string[];
  /** Deal only the faults whose names hold this. */
  only?: string;
}

/** Runs a stream with five sinks through the faults, and audits each sink with its own client. */
export async function playStoresRound(servers: Servers, round: StoresRound): Promise<StoresAudit> {
  const { faults, only, seed } = round;
  const names = typeof faults === 'number' ? deal(faults, new Random(seed), only, STORE_FAULTS) : faults;
  const stores = await startStores();
  try {
    return await playIn(new StoresWorld(servers, round, stores), { ...round, faults: names }, STORE_FAULTS);
  } finally {
    await Promise.all(Object.values(stores).map((store) => store.stop()));
  }
}
