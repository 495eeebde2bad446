import { type Message, Partitioners } from 'kafkajs';
import { pause, type Random } from '../../../libs/core/index.ts';
import type { Witness } from '../../support/witness.ts';
import { abortSome, type Traffic } from '../load.ts';
import { until } from '../until.ts';
import type { Mode } from './features.ts';

const CARDS = 3000;
const MERCHANTS = 500;
const PER_SEND = 200;
const START = Date.UTC(2026, 0, 1);
const SECONDS_PER_SEND = 10;
const POISON_ONE_IN = 2000;
const NULL_ONE_IN = 50;
/** Sent at once, so that the first scorer has a backlog to merge, and soon a snapshot to write. */
const BACKLOG_SENDS = 100;

export const timeOf = (tick: number, second = 0) =>
  new Date(START + 1000 * (SECONDS_PER_SEND * tick + second)).toISOString();

/** One send: no card or merchant is in it twice, and it is later than every send before. */
export function paymentsOf(tick: number, random: Random) {
  const [cards, merchants] = [random.permutation(CARDS), random.permutation(MERCHANTS)];
  return Array.from({ length: PER_SEND }, (_, at) => ({
    Tick: tick,
    card: `card-${cards[at]}`,
    merchant: `merchant-${merchants[at]}`,
    at: timeOf(tick, Math.floor((at * SECONDS_PER_SEND) / PER_SEND)),
    amount: random.below(NULL_ONE_IN) === 0 ? null : (1 + random.below(50_000)) / 100,
  }));
}

interface PaymentOptions {
  mode: Mode;
  /** Records a second. */
  rate: number;
  /** How many partitions to spread records with no key over. */
  partitions(): number;
}

/**
 * Writes payments. Each send is acknowledged before the next, since only then is the order across partitions promised.
 * A retry may store a record twice, side by side in its key's history, and the audit takes both as inputs.
 */
export class PaymentLoad implements Traffic {
  tick = 0;
  sent = 0;
  readonly #options: PaymentOptions;
  readonly #random: Random;
  readonly #ending = new AbortController();
  readonly #running: Promise<unknown>;

  constructor(witness: Witness, topic: string, options: PaymentOptions, random: Random) {
    this.#options = options;
    this.#random = random;
    // An open transaction hides the records behind it, which one owner would then rightly take as late.
    const aborting = options.mode === 'shared' && abortSome(witness, topic, () => this.#decoys(), this.#ending.signal);
    this.#running = Promise.all([this.#pour(witness, topic), aborting]);
  }

  async stop(): Promise<void> {
    this.#ending.abort();
    await this.#running;
  }

  /** Some are committed, so an aborted one that a replay lets in shows in their features. */
  #decoys(): Message[] {
    const value = JSON.stringify({ Tick: 0, card: 'decoy', merchant: 'decoy', at: timeOf(this.tick), amount: 1 });
    return [{ key: 'decoy', value }];
  }

  #messages(): Message[] {
    const { mode, partitions } = this.#options;
    return paymentsOf(this.tick, this.#random).map((payment) => ({
      ...(mode === 'shared' ? { key: payment.card } : { partition: this.#random.below(partitions()) }),
      value: this.#random.below(POISON_ONE_IN) === 0 ? '{"card":' : JSON.stringify(payment),
    }));
  }

  async #pour(witness: Witness, topic: string): Promise<void> {
    const { signal } = this.#ending;
    const settings = {
      createPartitioner: Partitioners.DefaultPartitioner,
      retry: { retries: 0 },
      metadataMaxAge: 1000,
    };
    const producer = witness.client().producer({ ...settings, allowAutoTopicCreation: false });
    while (!signal.aborted) {
      const due = pause(this.tick < BACKLOG_SENDS ? 0 : (1000 * PER_SEND) / this.#options.rate, signal);
      const messages = this.#messages();
      const send = () => producer.connect().then(() => producer.send({ topic, messages, timeout: 5000 }));
      await until('a send is acknowledged', () => send().catch(() => signal.aborted), 250);
      this.tick++;
      this.sent += messages.length;
      await due;
    }
    await producer.disconnect();
  }
}
