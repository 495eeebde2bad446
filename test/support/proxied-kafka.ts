import {
  DEFAULT_RELEASE,
  type KafkaCluster,
  type KafkaNode,
  type KafkaOptions,
  kafkaTool,
  type Router,
  startKafka,
} from '../../deploy/local/index.ts';
import { KafkaProxy } from './kafka-proxy.ts';

/** Clients of the listener PROXIED reach the node through its `proxy`. */
export type ProxiedNode = KafkaNode & { readonly proxy: KafkaProxy };

/** In bytes a second. */
interface Quotas {
  producer_byte_rate: number;
  consumer_byte_rate: number;
}

export interface ProxiedCluster extends KafkaCluster {
  readonly nodes: readonly ProxiedNode[];
  /** Cuts a broker off from the controller, but not from clients, until the returned function is called. */
  isolate(node: number): () => void;
  /** Sets the quotas of a client id, or removes them if none are given. */
  setQuotas(clientId: string, quotas?: Quotas): Promise<void>;
}

function alterQuotas(clientId: string, quotas?: Quotas): string[] {
  const change = quotas
    ? [
        '--add-config',
        Object.entries(quotas)
          .map(([name, rate]) => `${name}=${rate}`)
          .join(','),
      ]
    : ['--delete-config', 'producer_byte_rate,consumer_byte_rate'];
  return ['--alter', '--entity-type', 'clients', '--entity-name', clientId, ...change];
}

/** A local Kafka whose network can be made to fail: proxies stand in front of each broker and of the controller. */
export async function startProxiedKafka(options: KafkaOptions = {}): Promise<ProxiedCluster> {
  const { release = DEFAULT_RELEASE } = options;
  const proxies: KafkaProxy[] = [];
  const [toBroker, toZooKeeper] = [new Map<number, KafkaProxy>(), new Map<number, KafkaProxy>()];
  let toKraft: KafkaProxy | undefined;
  const router: Router = async (route, port) => {
    if (route.to === 'broker' && route.listener !== 'PROXIED') return port;
    const proxy = await KafkaProxy.start(port);
    proxies.push(proxy);
    if (route.to === 'kraft') toKraft = proxy;
    else (route.to === 'broker' ? toBroker : toZooKeeper).set(route.node, proxy);
    return proxy.port;
  };
  const stopProxies = (): void => {
    for (const proxy of proxies) proxy.stop();
  };
  const alterInZooKeeper = async (address: string, args: string[]): Promise<void> => {
    await kafkaTool('kafka.admin.ConfigCommand', ['--zookeeper', address, ...args], release);
  };

  const cluster = await startKafka({
    ...options,
    listeners: { PROXIED: 'PLAINTEXT', ...options.listeners },
    router,
    // Kafka 2.8 can deadlock if a broker's first quota arrives under load, so each broker starts with a quota.
    prepareZooKeeper: (address) =>
      alterInZooKeeper(address, alterQuotas('unused', { producer_byte_rate: 1, consumer_byte_rate: 1 })),
  }).catch((error: unknown) => {
    stopProxies();
    throw error;
  });

  return {
    ...cluster,
    nodes: cluster.nodes.map((node) => Object.assign(node, { proxy: toBroker.get(node.id) })),
    isolate(node) {
      if (cluster.zooKeeper) return toZooKeeper.get(node).cut();
      if (!toKraft) throw new Error('A lone broker is its own controller');
      // The brokers share one proxy, which tells them apart by their client ids.
      return toKraft.cut(({ clientId }) => clientId === String(node) || clientId.endsWith(`-${node}`));
    },
    async setQuotas(clientId, quotas) {
      const args = alterQuotas(clientId, quotas);
      if (cluster.zooKeeper) return alterInZooKeeper(cluster.zooKeeper, args);
      await kafkaTool('org.apache.kafka.tools.ConfigCommand', [
        '--bootstrap-server',
        cluster.brokersOn('INTERNAL'),
        ...args,
      ]);
    },
    stop() {
      stopProxies();
      return cluster.stop();
    },
  };
}
