import { groupBy } from '../../../libs/core/index.ts';
import { type Oracle, POISON } from '../audit.ts';
import type { Feature, Past, Payment, Version } from './features.ts';

const TOLERANCE = 1e-9;
const SHOWN = 5;

const isClose = (actual: unknown, expected: number | null) =>
  expected === null || typeof actual !== 'number'
    ? actual === expected
    : Math.abs(actual - expected) <= TOLERANCE * Math.max(1, Math.abs(expected));

/** Knows every committed payment, and so what each feature would be offline, in the version that a prediction names. */
export class Reference implements Oracle {
  readonly #versions: ReadonlyMap<number, Version>;
  readonly #payments: Payment[] = [];
  readonly #pasts = new Map<string, Map<Payment, Past>>();
  #shown = 0;

  constructor(versions: ReadonlyMap<number, Version>) {
    this.#versions = versions;
  }

  learn(value: string): number {
    if (!value.startsWith('{"Tick":')) return POISON;
    const { card, merchant, at, amount } = JSON.parse(value);
    return this.#payments.push({ card, merchant, amount, at: Date.parse(at) / 1000 }) - 1;
  }

  isRight(input: number, { id, version, values }): boolean {
    const [payment, { features, expireAfter } = {}] = [this.#payments[input], this.#versions.get(version)];
    if (!payment || !features) return false;
    const errors = Object.entries(features).flatMap(([name, { key, value }]) => {
      const expected = value(this.#pastsBy(key, expireAfter).get(payment));
      return isClose(values[name], expected) ? [] : `${name} is ${values[name]}, not ${expected}`;
    });
    if (errors.length > 0 && this.#shown++ < SHOWN)
      console.error(`${id}, version ${version}, tick ${values.Tick}: ${errors.join('; ')}`);
    return errors.length === 0;
  }

  /** A key's payments of one time are in one partition, so the stable sort leaves them in the order of their offsets. */
  #pastsBy(key: Feature['key'], expireAfter = Infinity): Map<Payment, Past> {
    const name = `${key} ${expireAfter}`;
    if (this.#pasts.has(name)) return this.#pasts.get(name);
    const pasts = new Map<Payment, Past>();
    this.#pasts.set(name, pasts);
    for (const payments of groupBy(this.#payments, (payment) => payment[key]).values()) {
      payments.sort((a, b) => a.at - b.at);
      let first = 0;
      for (const [index, payment] of payments.entries()) {
        if (index > 0 && payment.at - payments[index - 1].at > expireAfter) first = index;
        pasts.set(payment, { payments, first, index });
      }
    }
    return pasts;
  }
}
