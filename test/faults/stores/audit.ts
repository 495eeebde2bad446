import { every } from '../../../libs/core/index.ts';
import type { Witness } from '../../support/witness.ts';
import { type Audit, type Oracle, scan } from '../audit.ts';
import type { Store, Stored } from './stores.ts';

export const ALERT_ABOVE = 0.8;
export const REASONS = 2;

export type Tally = Pick<Audit, 'lost' | 'repeated' | 'wrong' | 'invented'> & { rows: number };

const offsetOf = (id: string): number => Number(id.split(':').at(-1));

/** A topic's predictions in the order of each partition, with their keys. */
export async function predictionsIn(witness: Witness, topic: string): Promise<(Stored & { reasons?: number })[]> {
  const all = [];
  await scan(witness, topic, '%s', ([, , key, value]) => {
    const { id, version, probability, values, explanation } = JSON.parse(value);
    all.push({ key, id, version, probability, PassengerId: values.PassengerId, reasons: explanation?.reasons.length });
  });
  return all;
}

/** Each key's last prediction. A key's records are all in one partition. */
export function latestOf(predictions: readonly Stored[]): Stored[] {
  return [...new Map(predictions.map((prediction) => [prediction.key, prediction])).values()];
}

/** A store may have scored a record with another version than the topic did, so the oracle judges each value. */
export function compare(expected: readonly Stored[], found: readonly Stored[], oracle: Oracle): Tally {
  const byId = new Map(expected.map((prediction) => [prediction.id, prediction]));
  const seen = new Set<string>();
  const tally = { rows: found.length, repeated: 0, wrong: 0, invented: 0 };
  for (const row of found) {
    const wanted = byId.get(row.id);
    if (!wanted) tally.invented++;
    else if (seen.has(row.id)) tally.repeated++;
    else if (!oracle.isRight(wanted.PassengerId, { ...row, values: row }) || (row.key ?? wanted.key) !== wanted.key)
      tally.wrong++;
    if (wanted) seen.add(row.id);
  }
  return { ...tally, lost: byId.size - seen.size };
}

/** Watches for a key that goes back to an older record. The end would not show it, as later records mend the key. */
export class Regressions {
  count = 0;
  readonly #ending = new AbortController();
  readonly #watching: Promise<void>;

  constructor(redis: Store) {
    const offsets = new Map<string, number>();
    this.#watching = every(200, this.#ending.signal, async () => {
      // The faults take Redis away from this client too.
      for (const { key, id } of await redis.read().catch(() => [])) {
        if (offsetOf(id) < offsets.get(key)) this.count++;
        offsets.set(key, offsetOf(id));
      }
    });
  }

  stop(): Promise<void> {
    this.#ending.abort();
    return this.#watching;
  }
}
