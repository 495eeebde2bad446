import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Daemon } from './daemon.ts';
import { javaArgs } from './java.ts';
import { freePort, HOST } from './ports.ts';
import { KafkaProxy } from './proxy.ts';
import type { Properties, ServerMaker } from './server.ts';

/** What keeps a cluster's metadata: ZooKeeper, a KRaft controller of its own, or the only broker itself. */
export interface Controller {
  /** What a broker needs in order to use it. `listeners` are the broker's own. */
  brokerProperties(node: number, listeners: string): Promise<Properties>;
  start(): Promise<void>;
  /** Cuts a broker off from it, until the returned function is called. */
  isolate(node: number): () => void;
  stop(): Promise<void>;
  readonly zooKeeper?: string;
  /** The listener that it adds to its broker. */
  readonly ports?: { CONTROLLER: number };
}

const CONTROLLER_ID = 100;
const KRAFT = { 'controller.listener.names': 'CONTROLLER' };

/** One process for both, which starts soonest. */
export async function embeddedController(): Promise<Controller> {
  const port = await freePort();
  const address = `${HOST}:${port}`;
  return {
    ports: { CONTROLLER: port },
    brokerProperties: async (node, listeners) => ({
      ...KRAFT,
      'process.roles': 'broker,controller',
      'node.id': node,
      'controller.quorum.voters': `${node}@${address}`,
      listeners: `${listeners},CONTROLLER://${address}`,
    }),
    start: async () => {},
    isolate() {
      throw new Error('A lone broker is its own controller');
    },
    stop: async () => {},
  };
}

/** Brokers learn its address from the controller too, so they share one proxy, which knows them by their client ids. */
export async function kraftController(makeServer: ServerMaker, shared: Properties): Promise<Controller> {
  const proxy = await KafkaProxy.start(await freePort());
  const quorum = { ...KRAFT, 'controller.quorum.voters': `${CONTROLLER_ID}@${HOST}:${proxy.port}` };
  let daemon: Daemon | undefined;
  return {
    brokerProperties: async (node) => ({ ...quorum, 'process.roles': 'broker', 'node.id': node }),
    async start() {
      daemon = await makeServer('controller', {
        ...shared,
        ...quorum,
        'process.roles': 'controller',
        'node.id': CONTROLLER_ID,
        listeners: `CONTROLLER://${HOST}:${proxy.target}`,
      });
      await daemon.start();
    },
    isolate: (node) => proxy.cut(({ clientId }) => clientId === String(node) || clientId.endsWith(`-${node}`)),
    async stop() {
      proxy.stop();
      await daemon?.kill();
    },
  };
}

export async function zooKeeper(release: string, folder: string): Promise<Controller> {
  const [port, data, tickMs] = [await freePort(), join(folder, 'zookeeper'), 1000];
  const config = join(data, 'zoo.cfg');
  mkdirSync(data);
  writeFileSync(
    config,
    `clientPort=${port}\nclientPortAddress=${HOST}\ndataDir=${data}\ntickTime=${tickMs}\nforceSync=no\n`,
  );
  const daemon = new Daemon({
    command: 'java',
    args: [...(await javaArgs('org.apache.zookeeper.server.ZooKeeperServerMain', { release })), config],
    logFile: join(folder, 'zookeeper.log'),
    ready: /binding to port/,
  });
  const proxies = new Map<number, KafkaProxy>();
  return {
    zooKeeper: `${HOST}:${port}`,
    async brokerProperties(node) {
      const proxy = await KafkaProxy.start(port);
      proxies.set(node, proxy);
      return {
        'broker.id': node,
        'zookeeper.connect': `${HOST}:${proxy.port}`,
        'zookeeper.connection.timeout.ms': 120_000,
      };
    },
    start: () => daemon.start(),
    isolate: (node) => (proxies.get(node) as KafkaProxy).cut(),
    async stop() {
      for (const proxy of proxies.values()) proxy.stop();
      await daemon.kill();
    },
  };
}
