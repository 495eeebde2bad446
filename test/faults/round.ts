import type { Audit } from './audit.ts';
import { FAULTS, type FaultName } from './faults.ts';
import type { Fault } from './scorer-faults.ts';
import type { Servers } from './servers.ts';
import { World, type WorldOptions } from './world.ts';

export interface Round extends WorldOptions {
  faults: readonly (FaultName | Fault)[];
  /** The load goes on after the last fault until it has sent this many. */
  records?: number;
  onFault?(name: string, longestPauseMs: number, detail?: string): void;
}

/** Runs a stream under load through the faults, one after another, and audits it. */
export function playRound(servers: Servers, round: Round): Promise<Audit> {
  return playIn(new World(servers, { ...round, recreates: round.faults.includes('topics made again') }), round);
}

export async function playIn(
  world: World,
  round: Pick<Round, 'faults' | 'records' | 'onFault'>,
  deck = FAULTS,
): Promise<Audit> {
  try {
    await world.start();
    for (const fault of round.faults) {
      world.progress.takeLongestPause();
      const report = await (typeof fault === 'string' ? deck[fault][0] : fault)(world);
      await world.flowing();
      round.onFault?.(String(fault), report?.pauseMs ?? world.progress.takeLongestPause(), report?.detail);
    }
    while (world.load.sent < (round.records ?? 0)) await world.flowing();
    return await world.finish();
  } catch (cause) {
    const logs = [...world.scorers].map(({ log }) => `A scorer's log ends:\n${log.slice(-1500)}`);
    throw new Error([cause.message, ...logs].join('\n\n'), { cause });
  } finally {
    await world.close();
  }
}
