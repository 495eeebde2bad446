import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, run } from '../../deploy/local/index.ts';
import { Random } from '../../libs/core/index.ts';
import { MODEL } from '../support/passenger-models.ts';
import { Witness } from '../support/witness.ts';
import { type Audit, addAudits, audit, type Oracle, passengerOracle, type Topics } from './audit.ts';
import { goodRecords, Load, type Pace, type Traffic } from './load.ts';
import { Progress } from './progress.ts';
import { JOINED, type Safeguard, Scorer, type Trap } from './scorer.ts';
import type { Servers } from './servers.ts';
import { until } from './until.ts';

const SCORERS = 3;

export interface WorldOptions extends Pace {
  name: string;
  seed: number;
  guarantee?: 'exactly-once' | 'at-least-once';
  /** The output has another partition count than the input, and `partitionBy: key`. */
  byKey?: boolean;
  switchOff?: Safeguard;
  /** Its topics will be made again, so it must go on where it would otherwise stop. */
  recreates?: boolean;
}

/** After the last fault, leaders and coordinators still move back to their own brokers, and the witness may ask the old one. */
function notYet(error: Error): false {
  if (/not leader for partition|not the correct coordinator/i.test(error.message)) return false;
  throw error;
}

/** One stream under load, with its scorers: what the faults act on. */
export class World {
  readonly servers: Servers;
  readonly options: WorldOptions;
  readonly topics: Topics;
  readonly witness: Witness;
  readonly random: Random;
  readonly scorers = new Set<Scorer>();
  partitions = 6;
  load: Traffic;
  progress: Progress;
  /** Of the topics that have been deleted. */
  readonly #audits: Audit[] = [];
  readonly #everHired: Scorer[] = [];

  constructor(servers: Servers, options: WorldOptions) {
    const { name, seed } = options;
    this.servers = servers;
    this.options = options;
    this.topics = { input: `${name}-in`, output: `${name}-out`, dead: `${name}.dead` };
    this.witness = new Witness(servers.kafka.brokersOn('PROXIED'));
    this.random = new Random(seed);
  }

  get model(): string {
    return MODEL;
  }

  /** Of every scorer that there has been. */
  get logs(): string {
    return this.#everHired.map(({ log }) => log).join('\n');
  }

  async start(): Promise<void> {
    const { name, guarantee } = this.options;
    const { input } = this.topics;
    await this.#createTopics();
    const { source, keep } = this.streamKeys;
    const stream = {
      name,
      guarantee,
      source: { type: 'kafka', topic: input, sessionTimeout: '3s', failOnDataLoss: !this.options.recreates, ...source },
      model: this.model,
      keep,
      ...this.sinkKeys,
    };
    writeFileSync(this.#streamFile, JSON.stringify(stream));
    this.#startLoad();
    await this.restaff();
    await this.flowing();
  }

  async addScorer(): Promise<void> {
    const scorer = new Scorer(this.#streamFile, { ...this.env, SWITCH_OFF: this.options.switchOff });
    this.scorers.add(scorer);
    this.#everHired.push(scorer);
    await scorer.logs(JOINED);
  }

  async restaff(): Promise<void> {
    await Promise.all(Array.from({ length: SCORERS - this.scorers.size }, () => this.addScorer()));
  }

  pick<T>(choices: Iterable<T>): T {
    const all = [...choices];
    return all[this.random.below(all.length)];
  }

  /** A scorer that is not standing by, unless all are. */
  pickReader(): Scorer {
    const readers = [...this.scorers].filter(({ partitions }) => partitions > 0);
    return this.pick(readers.length > 0 ? readers : this.scorers);
  }

  /** Resolves to the scorer in which the trap has sprung. If that one loses its partitions first, the trap moves on. */
  async trap(trap: Trap): Promise<Scorer> {
    let scorer = this.pickReader();
    let sprung = scorer.arm(trap);
    await until(`a trap springs at ${trap.request}`, () => {
      if (sprung()) return true;
      if (scorer.partitions > 0) return false;
      scorer.disarm();
      scorer = this.pickReader();
      sprung = scorer.arm(trap);
      return false;
    });
    return scorer;
  }

  async endScorer(scorer: Scorer, signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    await scorer.end(signal);
    this.scorers.delete(scorer);
  }

  /** Resolves when every partition has had a prediction for a record that is not yet sent. */
  flowing(): Promise<void> {
    const tick = this.load.tick + 1;
    return until('every partition flows', () => {
      for (const scorer of this.scorers) scorer.checkAlive();
      return this.progress.reached(tick, this.partitions);
    });
  }

  whole(): Promise<void> {
    const isWhole = async () => {
      await this.#restartStuckBrokers();
      return this.witness.isWhole(this.servers.kafka.nodes.length);
    };
    return until('every replica is in sync', isWhole, 500);
  }

  /**
   * Audits the topics, deletes them and makes them again, under running scorers. With `unseen` the scorers are frozen
   * meanwhile, and wake to an input that has already passed their old positions, if `unseen` records are enough.
   */
  async recreateTopics(unseen: number): Promise<void> {
    await this.#drain();
    this.#audits.push(await audit(this.witness, this.topics, this.newOracle()));
    this.progress.stop();
    if (unseen > 0) for (const scorer of this.scorers) scorer.signal('SIGSTOP');
    await this.witness.deleteTopics(...Object.values(this.topics));
    await this.#createTopics();
    await this.witness.write(this.topics.input, goodRecords(unseen, this.random), '-K', '\t');
    for (const scorer of this.scorers) scorer.signal('SIGCONT');
    this.#startLoad();
  }

  /** Stops the load, waits until the group's lag is 0, and has the topics audited. */
  async finish(): Promise<Audit> {
    await this.#drain();
    await Promise.all([...this.scorers].map((scorer) => this.endScorer(scorer, 'SIGTERM')));
    // Taking the partitions once more ends any transaction that could hide a repeat behind it.
    await run(process.execPath, [CLI, 'run', this.#streamFile, '--once'], { env: { ...process.env, ...this.env } });
    await this.#drain();
    return [...this.#audits, await audit(this.witness, this.topics, this.newOracle())].reduce(addAudits);
  }

  async close(): Promise<void> {
    this.progress?.stop();
    await Promise.all([this.load?.stop(), ...[...this.scorers].map((scorer) => this.endScorer(scorer, 'SIGKILL'))]);
  }

  protected get streamKeys(): { source: object; keep: string[] } {
    return { source: {}, keep: ['PassengerId', 'Tick'] };
  }

  protected get sinkKeys(): object {
    const byKey = this.options.byKey && { partitionBy: 'key', compression: 'lz4' };
    return { sink: { type: 'kafka', topic: this.topics.output, ...byKey } };
  }

  protected get env(): Record<string, string> {
    return { SCORELINE_BROKERS: this.witness.brokers, SCORELINE_REGISTRY: this.servers.redis.url };
  }

  protected newLoad(random: Random): Traffic {
    return new Load(this.witness, this.topics.input, this.options, random);
  }

  protected newOracle(): Oracle {
    return passengerOracle(this.servers.answers);
  }

  /** A Kafka 2.8 leader that has met a certain race never takes a replica back, until an operator restarts it. */
  async #restartStuckBrokers(): Promise<void> {
    for (const node of this.servers.kafka.nodes) {
      if (!node.log().split('KafkaServer - starting').at(-1).includes('Failed to enqueue ISR change state')) continue;
      console.error(`Broker ${node.id} can no longer change its in-sync replicas, and is restarted`);
      await node.stop();
      await node.start();
    }
  }

  async #createTopics(): Promise<void> {
    const { input, output, dead } = this.topics;
    await this.witness.createTopic(output, this.options.byKey ? 4 : this.partitions);
    await this.witness.createTopic(dead, this.partitions);
    await this.witness.createTopic(input, this.partitions);
  }

  #startLoad(): void {
    this.load = this.newLoad(new Random(this.random.below(2 ** 30)));
    this.progress = new Progress(this.witness, this.topics.output);
  }

  async #drain(): Promise<void> {
    await this.load.stop();
    await this.whole();
    await until('the lag is 0, and no transaction is open', () => this.#isDrained().catch(notYet), 500);
  }

  get #streamFile(): string {
    return join(this.servers.folder, `${this.options.name}.stream.json`);
  }

  async #isDrained(): Promise<boolean> {
    for (const scorer of this.scorers) scorer.checkAlive();
    const { input } = this.topics;
    const ends = await this.witness.ends(input, 'read_uncommitted');
    const [{ partitions }] = await this.witness.admin((admin) =>
      admin.fetchOffsets({ groupId: this.options.name, topics: [input] }),
    );
    if (!partitions.every(({ partition, offset }) => Math.max(0, Number(offset)) === ends[partition])) return false;
    for (const topic of [this.topics.output, this.topics.dead]) {
      const written = await this.witness.ends(topic, 'read_uncommitted');
      if (String(await this.witness.ends(topic, 'read_committed')) !== String(written)) return false;
    }
    return true;
  }
}
