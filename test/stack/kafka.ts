import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { warmCoordinators } from './coordinators.ts';
import { Daemon, dataFolder } from './daemon.ts';
import { kafkaClassPath, run } from './fetch.ts';
import { freePort, HOST } from './ports.ts';

type Properties = Readonly<Record<string, string | number | boolean>>;

export interface KafkaOptions {
  /** Each node is a broker and a controller. Topics get up to three replicas. Default 1. */
  nodes?: number;
  /** The first node's plaintext port; the others count up from it. Default: free ports. */
  port?: number;
  /** More listeners on every node, as name: security protocol. Their ports are in each node's `ports`. */
  listeners?: Readonly<Record<string, 'PLAINTEXT' | 'SSL' | 'SASL_PLAINTEXT' | 'SASL_SSL'>>;
  /** Broker properties, which override the stack's own. */
  properties?: Properties | ((node: NodeAddress) => Properties);
  /** More arguments for formatting the storage, such as `--add-scram`. */
  formatArgs?: readonly string[];
  /** `light` (default) starts quickly in little memory. `full` has the optimising compiler and Kafka's own heap size. */
  jvm?: 'light' | 'full';
}

export interface NodeAddress {
  /** Kafka's node.id, from 1. */
  readonly id: number;
  /** By listener name. There are always PLAINTEXT, INTERNAL (between brokers) and CONTROLLER. */
  readonly ports: Readonly<Record<string, number>>;
  /** The plaintext listener, as host:port. */
  readonly address: string;
}

export type KafkaNode = Daemon & NodeAddress;

export interface KafkaCluster {
  /** The value for --brokers. */
  readonly brokers: string;
  readonly nodes: readonly KafkaNode[];
  /** The same for another listener. */
  brokersOn(listener: string): string;
  /** Ends every node and removes its data. */
  stop(): Promise<void>;
}

const JVM_FLAGS = {
  light: ['-Xms64m', '-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'],
  full: ['-Xms1g', '-Xmx1g', '-XX:+UseG1GC', '-XX:MaxGCPauseMillis=20'],
};

const LOG_FLAGS = ['defaultLogLevel=warn', 'showDateTime=true', 'log.kafka.server.KafkaRaftServer=info'].map(
  (setting) => `-Dorg.slf4j.simpleLogger.${setting}`,
);

/** The arguments of `java` that run a class of Kafka's, such as `org.apache.kafka.tools.TopicCommand`. */
export async function javaArgs(mainClass: string, jvm: keyof typeof JVM_FLAGS = 'light'): Promise<string[]> {
  return [...JVM_FLAGS[jvm], '-XX:-UsePerfData', ...LOG_FLAGS, '-cp', await kafkaClassPath(), mainClass];
}

/** Runs one of Kafka's own tools to its end, and gives its output. */
export async function kafkaTool(mainClass: string, args: readonly string[]): Promise<string> {
  return run('java', [...(await javaArgs(mainClass)), ...args]);
}

/** Apache Kafka in KRaft mode, on loopback. Resolves once groups and transactions can be used. */
export async function startKafka(options: KafkaOptions = {}): Promise<KafkaCluster> {
  const command = await javaArgs('kafka.Kafka', options.jvm);
  const protocols = { PLAINTEXT: 'PLAINTEXT', INTERNAL: 'PLAINTEXT', CONTROLLER: 'PLAINTEXT', ...options.listeners };
  const addresses: NodeAddress[] = [];
  for (let index = 0; index < (options.nodes ?? 1); index++) {
    const ports: Record<string, number> = {};
    for (const listener of Object.keys(protocols)) ports[listener] = await freePort();
    if (options.port) ports.PLAINTEXT = options.port + index;
    addresses.push({ id: index + 1, ports, address: `${HOST}:${ports.PLAINTEXT}` });
  }

  const folder = dataFolder();
  const fileOf = (node: NodeAddress, extension: string) => join(folder.path, `kafka-${node.id}.${extension}`);
  const nodes = addresses.map((node) => {
    const args = [...command, fileOf(node, 'properties')];
    const daemon = new Daemon({ command: 'java', args, logFile: fileOf(node, 'log'), ready: /Kafka Server started/ });
    return Object.assign(daemon, node);
  });
  const brokersOn = (listener: string) => nodes.map((node) => `${HOST}:${node.ports[listener]}`).join(',');
  const stop = async () => {
    await Promise.all(nodes.map((node) => node.kill()));
    folder.remove();
  };

  const clusterId = randomBytes(16).toString('base64url');
  const format = async (node: NodeAddress) => {
    const properties = {
      ...defaultProperties(node, addresses, protocols),
      'log.dirs': fileOf(node, 'data'),
      ...(typeof options.properties === 'function' ? options.properties(node) : options.properties),
    };
    const file = fileOf(node, 'properties');
    const lines = Object.entries(properties).map(([key, value]) => `${key}=${value}\n`);
    await writeFile(file, lines.join(''));
    const args = ['format', `--cluster-id=${clusterId}`, '--config', file, ...(options.formatArgs ?? [])];
    await kafkaTool('kafka.tools.StorageTool', args);
  };
  try {
    await Promise.all(nodes.map(format));
    await Promise.all(nodes.map((node) => node.start()));
    await warmCoordinators(nodes[0].ports.INTERNAL);
  } catch (error) {
    await stop();
    throw error;
  }
  return { brokers: brokersOn('PLAINTEXT'), nodes, brokersOn, stop };
}

function defaultProperties(node: NodeAddress, all: readonly NodeAddress[], protocols: Properties): Properties {
  const replicas = Math.min(all.length, 3);
  const inSync = replicas === 3 ? 2 : 1;
  const listeners = Object.entries(node.ports).map(([name, port]) => `${name}://${HOST}:${port}`);
  return {
    'process.roles': 'broker,controller',
    'node.id': node.id,
    'controller.quorum.voters': all.map(({ id, ports }) => `${id}@${HOST}:${ports.CONTROLLER}`).join(','),
    listeners: listeners.join(','),
    'advertised.listeners': listeners.join(','),
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'INTERNAL',
    'listener.security.protocol.map': Object.entries(protocols)
      .map((pair) => pair.join(':'))
      .join(','),

    'default.replication.factor': replicas,
    'min.insync.replicas': inSync,
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': inSync,
    'share.coordinator.state.topic.replication.factor': replicas,
    'share.coordinator.state.topic.min.isr': inSync,

    // Kafka's defaults suit a large cluster. These start sooner, notice failures sooner and need less memory.
    'offsets.topic.num.partitions': all.length,
    'transaction.state.log.num.partitions': all.length,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 1000,
    'log.cleaner.dedupe.buffer.size': 8 * 2 ** 20,
    'log.index.size.max.bytes': 2 ** 20,
  };
}
