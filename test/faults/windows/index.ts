import { Random } from '../../../libs/core/index.ts';
import type { Audit } from '../audit.ts';
import { deal } from '../faults.ts';
import { playIn, type Round } from '../round.ts';
import type { Servers } from '../servers.ts';
import { windowedFaults } from './faults.ts';
import type { Mode } from './features.ts';
import { WindowedWorld } from './world.ts';

export const MODES: readonly Mode[] = ['one-owner', 'shared'];

/** Enough for a snapshot every few faults, so that a restore has both a snapshot and a replay. */
const RATE = 2000;

export interface WindowedRound extends Pick<Round, 'name' | 'seed' | 'switchOff' | 'onFault'> {
  /** How many to deal from the seed, or their names. */
  faults: number | readonly string[];
  /** Deal only the faults whose names hold this. */
  only?: string;
  /** Records a second. */
  rate?: number;
}

export interface WindowedAudit extends Audit {
  /** How many the scorers wrote and loaded. */
  snapshotsWritten: number;
  snapshotsRead: number;
  /** Those that had records. */
  replays: number;
}

/** Runs a model with windows through the faults, and compares every feature of every record with its offline value. */
export async function playWindowedRound(servers: Servers, mode: Mode, round: WindowedRound): Promise<WindowedAudit> {
  const { faults, only, seed } = round;
  const deck = windowedFaults(mode);
  const names = typeof faults === 'number' ? deal(faults, new Random(seed), only, deck) : faults;
  const world = new WindowedWorld(servers, { rate: RATE, ...round }, mode);
  const audit = await playIn(world, { ...round, faults: names }, deck);
  const count = (text: string) => world.logs.split(text).length - 1;
  const [snapshotsWritten, snapshotsRead, replays] = ['SNAPSHOT WRITTEN', 'SNAPSHOT READ', 'REPLAYED'].map(count);
  return { ...audit, snapshotsWritten, snapshotsRead, replays };
}
