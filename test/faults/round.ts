import type { Audit } from './audit.ts';
import { FAULTS, type FaultName } from './faults.ts';
import type { Fault } from './scorer-faults.ts';
import { until } from './until.ts';
import { type Servers, World, type WorldOptions } from './world.ts';

export interface Round extends WorldOptions {
  faults: readonly (FaultName | Fault)[];
  /** The load goes on after the last fault until it has sent this many. */
  records?: number;
  onFault?(name: string, longestPauseMs: number): void;
}

/** Runs a stream under load through the faults, one after another, and audits it. */
export async function playRound(servers: Servers, round: Round): Promise<Audit> {
  const world = new World(servers, round);
  try {
    await world.start();
    for (const fault of round.faults) {
      world.progress.takeLongestPause();
      const ownMeasure = await (typeof fault === 'string' ? FAULTS[fault][0] : fault)(world);
      await world.flowing();
      round.onFault?.(String(fault), Number(ownMeasure ?? world.progress.takeLongestPause()));
    }
    while (world.load.sent < (round.records ?? 0)) await world.flowing();
    await until('every replica is in sync', () => world.witness.isWhole(servers.kafka.nodes.length), 500);
    return await world.finish();
  } catch (cause) {
    const logs = [...world.scorers].map(({ log }) => `A scorer's log ends:\n${log.slice(-1500)}`);
    throw new Error([cause.message, ...logs].join('\n\n'), { cause });
  } finally {
    await world.close();
  }
}
