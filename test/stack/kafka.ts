import { type Controller, embeddedController, kraftController, zooKeeper } from './controller.ts';
import { warmCoordinators } from './coordinators.ts';
import { type Daemon, dataFolder } from './daemon.ts';
import { type JavaOptions, kafkaTool } from './java.ts';
import { freePort, HOST } from './ports.ts';
import { KafkaProxy } from './proxy.ts';
import { DEFAULT_RELEASE, kafkaClassPath, usesZooKeeper } from './releases.ts';
import { type Properties, serverMaker } from './server.ts';

export interface KafkaOptions extends Pick<JavaOptions, 'jvm'> {
  /** Default: SCORELINE_TEST_KAFKA, or else the newest. */
  release?: string;
  /** How many brokers. Topics get up to three replicas. Default 1. */
  nodes?: number;
  /** The first node's plaintext port; the others count up from it. Default: free ports. */
  port?: number;
  /** More listeners on every node, as name: security protocol. Their ports are in each node's `ports`. */
  listeners?: Readonly<Record<string, 'PLAINTEXT' | 'SSL' | 'SASL_PLAINTEXT' | 'SASL_SSL'>>;
  /** Adds the listener PROXIED, whose clients reach each node through its `proxy`. */
  proxied?: boolean;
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
  readonly proxy?: KafkaProxy;
}

export type KafkaNode = Daemon & NodeAddress;

export interface KafkaCluster {
  readonly release: string;
  /** The value for --brokers. */
  readonly brokers: string;
  readonly nodes: readonly KafkaNode[];
  /** The same for another listener. */
  brokersOn(listener: string): string;
  /** Cuts a broker off from the controller, but not from clients, until the returned function is called. */
  isolate(node: number): () => void;
  /** Sets quotas for a client id, in bytes a second. With none, it removes them. */
  setQuotas(clientId: string, quotas?: { producer_byte_rate: number; consumer_byte_rate: number }): Promise<void>;
  /** Ends every node and removes its data. */
  stop(): Promise<void>;
}

/** Apache Kafka on loopback, with ZooKeeper where the release needs it. Resolves once groups and transactions work. */
export async function startKafka(options: KafkaOptions = {}): Promise<KafkaCluster> {
  const { release = DEFAULT_RELEASE, nodes: count = 1, jvm } = options;
  await kafkaClassPath(release);
  const proxied = options.proxied && { PROXIED: 'PLAINTEXT' };
  const protocols = { PLAINTEXT: 'PLAINTEXT', INTERNAL: 'PLAINTEXT', ...proxied, ...options.listeners };
  const addresses: NodeAddress[] = [];
  for (let index = 0; index < count; index++) {
    const ports: Record<string, number> = {};
    for (const listener of Object.keys(protocols)) ports[listener] = await freePort();
    if (options.port) ports.PLAINTEXT = options.port + index;
    const proxy = proxied ? await KafkaProxy.start(ports.PROXIED) : undefined;
    if (proxy) ports.PROXIED = proxy.port;
    addresses.push({ id: index + 1, ports, proxy, address: `${HOST}:${ports.PLAINTEXT}` });
  }

  const folder = dataFolder();
  const makeServer = serverMaker(folder.path, { release, jvm }, options.formatArgs);
  const { properties } = options;
  const shared = { ...defaultProperties(count, protocols), ...(typeof properties === 'object' && properties) };
  const controller: Controller = usesZooKeeper(release)
    ? await zooKeeper(release, folder.path)
    : await (count === 1 ? embeddedController() : kraftController(makeServer, shared));
  const nodes: KafkaNode[] = [];
  const stop = async () => {
    for (const { proxy } of addresses) proxy?.stop();
    await Promise.all([controller.stop(), ...nodes.map((node) => node.kill())]);
    folder.remove();
  };
  const makeNode = async (node: NodeAddress, index: number) => {
    const listeners = listenersOf({ ...node.ports, ...(node.proxy && { PROXIED: node.proxy.target }) });
    const daemon = await makeServer(`kafka-${node.id}`, {
      listeners,
      'advertised.listeners': listenersOf(node.ports),
      'inter.broker.listener.name': 'INTERNAL',
      ...(await controller.brokerProperties(node.id, listeners)),
      ...shared,
      ...(typeof properties === 'function' && properties({ ...node, ports: { ...node.ports, ...controller.ports } })),
    });
    nodes[index] = Object.assign(daemon, node);
  };
  const brokersOn = (listener: string) => nodes.map((node) => `${HOST}:${node.ports[listener]}`).join(',');
  const setQuotas: KafkaCluster['setQuotas'] = async (clientId, quotas) => {
    const { zooKeeper } = controller;
    const server = zooKeeper ? ['--zookeeper', zooKeeper] : ['--bootstrap-server', brokersOn('INTERNAL')];
    const change = quotas
      ? ['--add-config', pairs(quotas, '=')]
      : ['--delete-config', 'producer_byte_rate,consumer_byte_rate'];
    const args = [...server, '--alter', '--entity-type', 'clients', '--entity-name', clientId, ...change];
    await (zooKeeper
      ? kafkaTool('kafka.admin.ConfigCommand', args, release)
      : kafkaTool('org.apache.kafka.tools.ConfigCommand', args));
  };
  try {
    await Promise.all([controller.start(), ...addresses.map(makeNode)]);
    // Kafka 2.8 can deadlock on the first quota that a broker hears of under load, so it hears of one as it starts.
    if (controller.zooKeeper) await setQuotas('unused', { producer_byte_rate: 1, consumer_byte_rate: 1 });
    await Promise.all(nodes.map((node) => node.start()));
    if (options.warm ?? true) await warmCoordinators(nodes[0].ports.INTERNAL);
  } catch (error) {
    await stop();
    throw error;
  }

  return { release, brokers: brokersOn('PLAINTEXT'), nodes, brokersOn, isolate: controller.isolate, setQuotas, stop };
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
