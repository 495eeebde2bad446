import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type Admin, Kafka, logLevel } from 'kafkajs';
import { requireTool } from '../../deploy/local/index.ts';
import { pause } from '../../libs/core/index.ts';

export const READ_COMMITTED = ['-q', '-o', 'beginning', '-X', 'isolation.level=read_committed'];

export interface WitnessedRecord {
  partition: number;
  offset: number;
  key: string | null;
  value: string | null;
  headers: Record<string, string>;
}

/** A view of a Kafka cluster through clients that are not Scoreline's: kcat, and stock kafkajs for administration. */
export class Witness {
  readonly brokers: string;

  constructor(brokers: string) {
    this.brokers = brokers;
  }

  spawn(...args: string[]) {
    return spawn(requireTool('kcat', 'It is the independent Kafka client.'), ['-b', this.brokers, ...args]);
  }

  /** Runs kcat to its end, and gives what it printed. */
  async kcat(args: string[], input: string | Buffer = ''): Promise<Buffer> {
    const child = this.spawn(...args);
    child.stdin.on('error', () => {}).end(input);
    const [out, errors, [status]] = await Promise.all([
      child.stdout.toArray(),
      child.stderr.toArray(),
      once(child, 'close'),
    ]);
    if (status !== 0) throw new Error(`kcat ${args.join(' ')} failed: ${Buffer.concat(errors)}`);
    return Buffer.concat(out);
  }

  /** Writes a record for each line. */
  async write(topic: string, lines: readonly (string | Buffer)[], ...flags: string[]): Promise<void> {
    const input = Buffer.concat(lines.flatMap((line) => [Buffer.from(line), Buffer.from('\n')]));
    await this.kcat(['-P', '-t', topic, '-X', 'enable.idempotence=true', ...flags], input);
  }

  /** Every committed record. */
  async read(topic: string): Promise<WitnessedRecord[]> {
    const text = await this.kcat(['-C', '-t', topic, '-e', '-J', '-X', 'fetch.wait.max.ms=20', ...READ_COMMITTED]);
    return (text.toString().match(/.+/g) ?? []).map((line) => {
      const { partition, offset, key, payload, headers = [] } = JSON.parse(line);
      const pairs = headers.flatMap((name, at) => (at % 2 === 0 ? [[name, headers[at + 1]]] : []));
      return { partition, offset, key, value: payload, headers: Object.fromEntries(pairs) };
    });
  }

  /** The node that leads each partition, or -1. */
  async leaders(topic: string): Promise<number[]> {
    const { topics } = JSON.parse(String(await this.kcat(['-L', '-J', '-m', '30'])));
    const partitions = topics.find((entry) => entry.topic === topic)?.partitions ?? [];
    return partitions.toSorted((a, b) => a.partition - b.partition).map(({ leader }) => leader);
  }

  /** Where each partition ends, for a reader of that isolation level. */
  async ends(topic: string, isolation: 'read_committed' | 'read_uncommitted'): Promise<number[]> {
    const partitions = [...(await this.leaders(topic)).keys()];
    const asked = partitions.flatMap((partition) => ['-t', `${topic}:${partition}:-1`]);
    const text = String(await this.kcat(['-Q', '-m', '30', '-X', `isolation.level=${isolation}`, ...asked]));
    return partitions.map((partition) => Number(new RegExp(`\\[${partition}\\] offset (\\d+)`).exec(text)?.[1]));
  }

  /** Whether every node is up, and every replica in sync. */
  async isWhole(nodes: number): Promise<boolean> {
    const { brokers, topics } = JSON.parse(String(await this.kcat(['-L', '-J', '-m', '30'])));
    const partitions = topics.flatMap((topic) => topic.partitions);
    return brokers.length === nodes && partitions.every(({ isrs, replicas }) => isrs.length === replicas.length);
  }

  client(): Kafka {
    const brokers = this.brokers.split(',');
    return new Kafka({ brokers, logLevel: logLevel.NOTHING, connectionTimeout: 10_000, retry: { retries: 8 } });
  }

  async admin<T>(use: (admin: Admin) => Promise<T>): Promise<T> {
    const admin = this.client().admin();
    try {
      return await use(admin);
    } finally {
      await admin.disconnect();
    }
  }

  async createTopic(topic: string, numPartitions: number, settings: Record<string, string | number> = {}) {
    const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
    const topics = [{ topic, numPartitions, configEntries }];
    // With ZooKeeper, a name stays taken for a moment after its topic has gone from the brokers' lists.
    const create = () => this.admin((admin) => admin.createTopics({ topics, waitForLeaders: false }));
    while (!(await create()) && (await this.leaders(topic)).length === 0) await pause(50);
    while ((await this.leaders(topic)).filter((leader) => leader >= 0).length < numPartitions) await pause(50);
  }

  async deleteTopics(...topics: string[]): Promise<void> {
    await this.admin((admin) => admin.deleteTopics({ topics, timeout: 30_000 }));
    for (const topic of topics) while ((await this.leaders(topic)).length > 0) await pause(50);
  }
}
