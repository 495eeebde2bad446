import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../libs/core/index.ts';
import { dataFolder, type KafkaCluster, type RedisServer, run, startKafka, startRedis } from '../stack/index.ts';
import { CLI } from '../support/paths.ts';
import { Witness } from '../support/witness.ts';
import { type Audit, audit, type Topics } from './audit.ts';
import { Load } from './load.ts';
import { type Answers, MODEL, publishModels } from './models.ts';
import { Progress } from './progress.ts';
import { type Safeguard, Scorer } from './scorer.ts';
import { until } from './until.ts';

const SCORERS = 3;

/** Three brokers, and a Redis that holds the models. */
export interface Servers {
  kafka: KafkaCluster;
  redis: RedisServer;
  answers: Answers;
  folder: string;
  stop(): Promise<void>;
}

export async function startServers(): Promise<Servers> {
  const folder = dataFolder();
  const properties = { 'broker.session.timeout.ms': 4000, 'broker.heartbeat.interval.ms': 500 };
  const [kafka, redis] = await Promise.all([startKafka({ nodes: 3, properties }), startRedis()]);
  const stop = () => Promise.all([kafka.stop(), redis.stop()]).then(folder.remove);
  return { kafka, redis, answers: await publishModels(redis.url, folder.path), folder: folder.path, stop };
}

export interface WorldOptions {
  name: string;
  seed: number;
  /** Records a second. */
  rate: number;
  guarantee?: 'exactly-once' | 'at-least-once';
  /** The output has another partition count than the input, and `partitionBy: key`. */
  byKey?: boolean;
  switchOff?: Safeguard;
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
  load: Load;
  progress: Progress;

  constructor(servers: Servers, options: WorldOptions) {
    const { name, seed } = options;
    this.servers = servers;
    this.options = options;
    this.topics = { input: `${name}-in`, output: `${name}-out`, dead: `${name}.dead` };
    this.witness = new Witness(servers.kafka.brokers);
    this.random = new Random(seed);
  }

  async start(): Promise<void> {
    const { name, seed, rate, guarantee, byKey } = this.options;
    const { input, output } = this.topics;
    await this.witness.createTopic(input, this.partitions);
    await this.witness.createTopic(output, byKey ? 4 : this.partitions);
    const stream = {
      name,
      guarantee,
      source: { type: 'kafka', topic: input, sessionTimeout: '3s' },
      model: MODEL,
      keep: ['PassengerId', 'Tick'],
      sink: { type: 'kafka', topic: output, ...(byKey && { partitionBy: 'key', compression: 'lz4' }) },
    };
    writeFileSync(this.#streamFile, JSON.stringify(stream));
    this.load = new Load(this.witness, input, rate, new Random(seed + 1));
    this.progress = new Progress(this.witness, output);
    await this.restaff();
    await this.flowing();
  }

  async addScorer(): Promise<void> {
    const scorer = new Scorer(this.#streamFile, { ...this.#env, SWITCH_OFF: this.options.switchOff });
    this.scorers.add(scorer);
    await scorer.logs(/Reading \d+ partition/);
  }

  async restaff(): Promise<void> {
    await Promise.all(Array.from({ length: SCORERS - this.scorers.size }, () => this.addScorer()));
  }

  pick<T>(choices: Iterable<T>): T {
    const all = [...choices];
    return all[this.random.below(all.length)];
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

  /** Stops the load, waits until the group's lag is 0, and has the topics audited. */
  async finish(): Promise<Audit> {
    await this.load.stop();
    await until('the lag is 0', () => this.#isDrained(), 500);
    await Promise.all([...this.scorers].map((scorer) => this.endScorer(scorer, 'SIGTERM')));
    // Taking the partitions once more ends any transaction that could hide a repeat behind it.
    await run(process.execPath, [CLI, 'run', this.#streamFile, '--once'], { env: { ...process.env, ...this.#env } });
    return audit(this.witness, this.topics, this.servers.answers);
  }

  async close(): Promise<void> {
    this.progress?.stop();
    await Promise.all([this.load?.stop(), ...[...this.scorers].map((scorer) => this.endScorer(scorer, 'SIGKILL'))]);
  }

  get #streamFile(): string {
    return join(this.servers.folder, `${this.options.name}.stream.json`);
  }

  get #env() {
    return { SCORELINE_BROKERS: this.servers.kafka.brokers, SCORELINE_REGISTRY: this.servers.redis.url };
  }

  #isDrained(): Promise<boolean> {
    const { input } = this.topics;
    return this.witness.admin(async (admin) => {
      const ends = await admin.fetchTopicOffsets(input);
      const [{ partitions }] = await admin.fetchOffsets({ groupId: this.options.name, topics: [input] });
      return ends.every(({ partition, high }) => partitions.find((at) => at.partition === partition).offset === high);
    });
  }
}
