import { join } from 'node:path';
import { PEERS, runPython } from '../../test/support/python.ts';

export const XGBOOST = `XGBoost ${PEERS.boosters[0].split('==')[1]}`;

/** Processor time, which counts the collector's and the compiler's threads too. */
export function cpuSeconds(work: () => unknown): number {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

export async function askXGBoost<Answer>(task: 'score' | 'explain' | 'train', settings: object): Promise<Answer> {
  const script = join(import.meta.dirname, 'peer.py');
  return JSON.parse(await runPython(PEERS.boosters, script, { args: [task], input: JSON.stringify(settings) }));
}
