import { once } from 'node:events';
import { type Message, Partitioners, type Producer } from 'kafkajs';
import { every, type Random } from '../../libs/core/index.ts';
import { POOL } from '../support/passenger-models.ts';
import type { Witness } from '../support/witness.ts';

const KEYS = 500;
const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];
const POISON_ONE_IN = 2000;

/** None of these starts as a good record does, which is how the audit tells them apart. Latin-1 stands for bytes. */
const POISON = ['{"Age":', '{"Sex":"\xff\xfe"}', `{"Name":${'['.repeat(500)}`, '{"Age":"abc"}', ''];

const BODIES = POOL.map((passenger) => JSON.stringify(passenger).slice(1));

export interface Pace {
  /** Records a second. */
  rate: number;
  /** The time between writes. Each makes every scorer commit, which is most of what a run costs. */
  tickMs?: number;
}

/** What writes to a stream's input. */
export interface Traffic {
  /** Each record carries the tick in which it was sent. */
  readonly tick: number;
  readonly sent: number;
  /** Resolves when all that was sent is in the topic. */
  stop(): Promise<void>;
}

/** Lines of a key and a value, as of before the first tick. */
export function goodRecords(count: number, random: Random): string[] {
  return Array.from(
    { length: count },
    () => `key-${random.below(KEYS)}\t{"Tick":0,${BODIES[random.below(POOL.length)]}`,
  );
}

/**
 * Writes to the input at a steady rate: librdkafka producers with each codec, some poison and tombstones, and two
 * transactional producers that abort.
 */
export class Load implements Traffic {
  tick = 0;
  sent = 0;
  readonly #ending = new AbortController();
  readonly #running: Promise<unknown>;

  constructor(witness: Witness, topic: string, pace: Pace, random: Random) {
    const aborting = abortSome(witness, topic, () => this.#decoys(), this.#ending.signal);
    this.#running = Promise.all([this.#pour(witness, topic, pace, random), aborting]);
  }

  async stop(): Promise<void> {
    this.#ending.abort();
    await this.#running;
  }

  #record(passenger: number): string {
    return `{"Tick":${this.tick},${BODIES[passenger]}`;
  }

  async #pour(witness: Witness, topic: string, { rate, tickMs = 100 }: Pace, random: Random): Promise<void> {
    const settings = [
      'enable.idempotence=true',
      'topic.metadata.refresh.interval.ms=1000',
      'reconnect.backoff.max.ms=500',
    ].flatMap((setting) => ['-X', setting]);
    const start = (codec: string) => {
      const child = witness.spawn('-P', '-E', '-q', '-Z', '-K', '\t', '-t', topic, '-z', codec, ...settings);
      const producer = { child, closed: once(child, 'close'), lastWords: '' };
      child.stderr.on('data', (text) => (producer.lastWords = String(text).trim().slice(-300)));
      child.stdin.on('error', () => {});
      return producer;
    };
    const producers = CODECS.map(start);
    await every(tickMs, this.#ending.signal, async () => {
      const lines = Array.from({ length: (rate * tickMs) / 1000 }, () => {
        const poisoned = random.below(POISON_ONE_IN) === 0;
        const value = poisoned ? POISON[random.below(POISON.length)] : this.#record(random.below(POOL.length));
        return `key-${random.below(KEYS)}\t${value}\n`;
      });
      const turn = this.tick++ % producers.length;
      // kcat exits when a broker that has just started under ZooKeeper knows no topics. The audit counts what arrived.
      if (producers[turn].child.exitCode !== null) {
        console.error(`A producer of the load ended, and is replaced: ${producers[turn].lastWords}`);
        producers[turn] = start(CODECS[turn]);
      }
      producers[turn].child.stdin.write(lines.join(''), 'latin1');
      this.sent += lines.length;
    });
    for (const { child } of producers) child.stdin.end();
    await Promise.all(producers.map(({ closed }) => closed));
  }

  /** The key looks like an abort marker's. */
  #decoys(): Message[] {
    return [1, 2].map((passenger) => ({ partition: 0, key: Buffer.alloc(4), value: this.#record(passenger) }));
  }
}

/** Two producers write, and mostly abort. The inner transaction ends first, so the broker lists the two out of order. */
export async function abortSome(witness: Witness, topic: string, decoys: () => Message[], signal: AbortSignal) {
  let producers: Producer[] = [];
  const disconnect = () => Promise.allSettled(producers.splice(0).map((producer) => producer.disconnect()));
  const connect = async (name: string) => {
    const options = { transactionalId: `${topic}-${name}`, transactionTimeout: 3000 };
    const producer = witness.client().producer({ ...options, createPartitioner: Partitioners.DefaultPartitioner });
    await producer.connect();
    return producer;
  };
  let round = 0;
  await every(2000, signal, async () => {
    const messages = decoys();
    try {
      if (producers.length === 0) producers = [await connect('outer'), await connect('inner')];
      const [outer, inner] = await Promise.all(producers.map((producer) => producer.transaction()));
      for (const transaction of [outer, inner]) await transaction.send({ topic, messages });
      await inner.abort();
      await (round++ % 3 === 2 ? outer.commit() : outer.abort());
    } catch {
      // The faults hit these producers too. The topic, and not their belief, says what was committed.
      await disconnect();
    }
  });
  await disconnect();
}
