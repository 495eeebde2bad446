import { freePort, type KafkaNode } from '../../deploy/local/index.ts';
import { pause, withCleanup } from '../../libs/core/index.ts';
import { openRegistry, type Registry } from '../../libs/registry/index.ts';
import { redisCli } from '../support/redis-cli.ts';
import type { Fault } from './scorer-faults.ts';
import { until } from './until.ts';
import type { World } from './world.ts';

const OUTAGE_MS = 30_000;

async function restart(world: World, nodes: readonly KafkaNode[]) {
  await Promise.all(nodes.map((node) => node.start()));
  await world.whole();
}

export async function killLeader(world: World, topic: string, choose: (partitions: number) => number) {
  const leaders = await world.witness.leaders(topic);
  const leader = leaders[choose(leaders.length)];
  const node = world.servers.kafka.nodes.find(({ id }) => id === leader);
  await node.kill();
  await world.flowing();
  await restart(world, [node]);
}

/** Kafka gives an id to the leader of the partition that Java's `hashCode` picks. */
const partitionOf = (id: string) => (partitions: number) =>
  Math.abs([...id].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0, 0)) % partitions;

export const killPartitionLeader: Fault = (world) =>
  killLeader(world, world.pick([world.topics.input, world.topics.output]), (count) => world.random.below(count));

export const killInputLeader: Fault = (world) => killLeader(world, world.topics.input, () => 0);

export const killGroupCoordinator: Fault = (world) =>
  killLeader(world, '__consumer_offsets', partitionOf(world.options.name));

export const killTransactionCoordinator: Fault = (world) =>
  killLeader(world, '__transaction_state', partitionOf(`${world.options.name}:${world.topics.input}:0`));

export const rollingRestart: Fault = async (world) => {
  for (const node of world.servers.kafka.nodes) {
    await node.stop();
    await restart(world, [node]);
  }
};

export const outage: Fault = async (world) => {
  const { nodes } = world.servers.kafka;
  await Promise.all(nodes.map((node) => node.kill()));
  await pause(OUTAGE_MS);
  await Promise.all(nodes.map((node) => node.start()));
  const started = performance.now();
  await world.flowing();
  const pauseMs = performance.now() - started;
  await world.whole();
  return { pauseMs };
};

export async function growInput(world: World) {
  const topicPartitions = [{ topic: world.topics.input, count: world.partitions + 1 }];
  await world.witness.admin((admin) => admin.createPartitions({ topicPartitions }));
}

export const addPartition: Fault = async (world) => {
  await growInput(world);
  world.partitions++;
};

/** Twice, so that the second time the old positions are small enough for the new input to pass them. */
export const recreateTopics: Fault = async (world) => {
  await world.recreateTopics(0);
  await world.flowing();
  await world.recreateTopics(Math.min(20_000, 2 * world.load.sent + 1000));
};

export function withRegistry<T>(url: string, use: (registry: Registry) => Promise<T>): Promise<T> {
  return withCleanup(async (defer) => {
    const registry = await openRegistry(url);
    defer(() => registry.close());
    return use(registry);
  });
}

const promoteOther =
  ({ model }: World) =>
  async (registry: Registry) => {
    const other = (await registry.resolve(model)).version === 1 ? 2 : 1;
    await registry.promote(model, 'champion', other);
    return other;
  };

export const serving = ({ progress }: World, version: number) =>
  until(`version ${version} serves`, () => progress.serves(version));

export const promote: Fault = async (world) => {
  const version = await withRegistry(world.servers.redis.url, promoteOther(world));
  const start = performance.now();
  await serving(world, version);
  return { pauseMs: performance.now() - start };
};

/** Redis comes back on another port at first, so that the scorers cannot hear of the promotion when it is made. */
export const killRedis: Fault = async (world) => {
  const { port, process: redis } = world.servers.redis;
  const aside = await freePort();
  await redisCli(port, 'config', 'set', 'port', String(aside));
  await redisCli(aside, 'config', 'rewrite');
  await redis.kill();
  await world.flowing();
  await redis.start();
  const version = await withRegistry(`redis://127.0.0.1:${aside}`, promoteOther(world));
  await redisCli(aside, 'config', 'set', 'port', String(port));
  await serving(world, version);
};

export const promoteCorrupt: Fault = (world) =>
  withRegistry(world.servers.redis.url, async (registry) => {
    const { artifact, summary } = await registry.load(world.model);
    const said = [...world.scorers].map((scorer) => scorer.logs(/failed to load, so version \d+ serves on/));
    const half = artifact.subarray(0, artifact.length >> 1);
    await registry.publish(world.model, { artifact: half, summary }, { alias: 'champion' });
    await Promise.all(said);
    await world.flowing();
    await registry.rollback(world.model);
  });
