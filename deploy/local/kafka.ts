import { type Controller, embeddedController, kraftController, type Router, zooKeeper } from './controller.ts';
import { warmCoordinators } from './coordinators.ts';
import { type Daemon, dataFolder } from './daemon.ts';
import type { JavaOptions } from './java.ts';
import { type Properties, serverMaker } from './kafka-server.ts';
import { freePort, HOST } from './ports.ts';
import { DEFAULT_RELEASE, kafkaClassPath, usesZooKeeper } from './releases.ts';

export interface KafkaOptions extends Pick<JavaOptions, 'jvm'> {
  /** Default: SCORELINE_TEST_KAFKA, or else the newest. */
  release?: string;
  /** How many brokers. Topics get up to three replicas. Default 1. */
  nodes?: number;
  /** The first node's plaintext port; the others count up from it. Default: free ports. */
  port?: number;
  /** More listeners on every node, as name: security protocol. Their ports are in each node's `ports`. */
  listeners?: Readonly<Record<string, 'PLAINTEXT' | 'SSL' | 'SASL_PLAINTEXT' | 'SASL_SSL'>>;
  /** For putting proxies in front of the servers. Default: every connection is direct. */
  router?: Router;
  /** Called once ZooKeeper is up and before any broker starts, in a release that uses ZooKeeper. */
  prepareZooKeeper?: (address: string) => Promise<void>;
  /** Properties of the brokers and the controller, which override the stack's own. A function is for brokers only. */
  properties?: Properties | ((node: NodeAddress) => Properties);
  /** More arguments for formatting the storage, such as `--add-scram`. */
  formatArgs?: readonly string[];
  /** False for a cluster whose coordinators cannot start. */
  warm?: boolean;
}

export interface NodeAddress {
  /** Kafka's node.id, from 1. */
  readonly id: number;
  /** Where clients connect, by listener name. There are always PLAINTEXT, and INTERNAL between brokers. */
  readonly ports: Readonly<Record<string, number>>;
  /** The plaintext listener, as host:port. */
  readonly address: string;
}

export type KafkaNode = Daemon & NodeAddress;

export interface KafkaCluster {
  readonly release: string;
  /** The value for --brokers. */
  readonly brokers: string;
  readonly nodes: readonly KafkaNode[];
  /** ZooKeeper's address, in a release that uses ZooKeeper. */
  readonly zooKeeper?: string;
  /** The value for --brokers on another listener. */
  brokersOn(listener: string): string;
  /** Ends every node and removes its data. */
  stop(): Promise<void>;
}

const direct: Router = async (_route, port) => port;

/** Apache Kafka on loopback, with ZooKeeper where the release needs it. Resolves once groups and transactions work. */
export async function startKafka(options: KafkaOptions = {}): Promise<KafkaCluster> {
  const { release = DEFAULT_RELEASE, nodes: count = 1, jvm, router = direct } = options;
  await kafkaClassPath(release);
  const protocols = { PLAINTEXT: 'PLAINTEXT', INTERNAL: 'PLAINTEXT', ...options.listeners };
  const addresses: { node: NodeAddress; listeners: string }[] = [];
  for (let id = 1; id <= count; id++) {
    const bound: Record<string, number> = {};
    const ports: Record<string, number> = {};
    for (const listener of Object.keys(protocols)) {
      bound[listener] = listener === 'PLAINTEXT' && options.port ? options.port + id - 1 : await freePort();
      ports[listener] = await router({ to: 'broker', node: id, listener }, bound[listener]);
    }
    addresses.push({ node: { id, ports, address: `${HOST}:${ports.PLAINTEXT}` }, listeners: listenersOf(bound) });
  }

  const folder = dataFolder();
  const makeServer = serverMaker(folder.path, { release, jvm }, options.formatArgs);
  const { properties } = options;
  const shared = { ...defaultProperties(count, protocols), ...(typeof properties === 'object' && properties) };
  const controller: Controller = usesZooKeeper(release)
    ? await zooKeeper(release, folder.path, router)
    : await (count === 1 ? embeddedController() : kraftController(makeServer, shared, router));
  const nodes: KafkaNode[] = [];
  const stop = async () => {
    await Promise.all([controller.stop(), ...nodes.map((node) => node.kill())]);
    folder.remove();
  };
  const makeNode = async (node: NodeAddress, listeners: string): Promise<void> => {
    const daemon = await makeServer(`kafka-${node.id}`, {
      listeners,
      'advertised.listeners': listenersOf(node.ports),
      'inter.broker.listener.name': 'INTERNAL',
      ...(await controller.brokerProperties(node.id, listeners)),
      ...shared,
      ...(typeof properties === 'function' && properties({ ...node, ports: { ...node.ports, ...controller.ports } })),
    });
    nodes[node.id - 1] = Object.assign(daemon, node);
  };
  const brokersOn = (listener: string) => nodes.map((node) => `${HOST}:${node.ports[listener]}`).join(',');
  try {
    await Promise.all([controller.start(), ...addresses.map(({ node, listeners }) => makeNode(node, listeners))]);
    if (controller.zooKeeper) await options.prepareZooKeeper?.(controller.zooKeeper);
    await Promise.all(nodes.map((node) => node.start()));
    if (options.warm ?? true) await warmCoordinators(nodes[0].ports.INTERNAL);
  } catch (error) {
    await stop();
    throw error;
  }

  return { release, brokers: brokersOn('PLAINTEXT'), nodes, zooKeeper: controller.zooKeeper, brokersOn, stop };
}

function pairs(entries: object, separator: string): string {
  return Object.entries(entries)
    .map((pair) => pair.join(separator))
    .join(',');
}

function listenersOf(ports: NodeAddress['ports']): string {
  return pairs(ports, `://${HOST}:`);
}

function defaultProperties(nodes: number, protocols: Properties): Properties {
  const replicas = Math.min(nodes, 3);
  const inSync = replicas === 3 ? 2 : 1;
  return {
    'listener.security.protocol.map': pairs({ CONTROLLER: 'PLAINTEXT', ...protocols }, ':'),

    'default.replication.factor': replicas,
    'min.insync.replicas': inSync,
    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': inSync,
    'share.coordinator.state.topic.replication.factor': replicas,
    'share.coordinator.state.topic.min.isr': inSync,

    // Kafka's defaults suit a large cluster. These start sooner, notice failures sooner and need less memory.
    'offsets.topic.num.partitions': nodes,
    'transaction.state.log.num.partitions': nodes,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 1000,
    'log.cleaner.dedupe.buffer.size': 8 * 2 ** 20,
    'log.index.size.max.bytes': 2 ** 20,
  };
}
