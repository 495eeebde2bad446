import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Daemon } from './daemon.ts';
import { javaArgs } from './java.ts';
import type { Properties, ServerMaker } from './kafka-server.ts';
import { freePort, HOST } from './ports.ts';

/** A route into a server: from clients to a broker's listener, or from brokers to their controller. */
export type Route =
  | { readonly to: 'broker'; readonly node: number; readonly listener: string }
  | { readonly to: 'zookeeper'; readonly node: number }
  /** All brokers share this route, since they also learn the address from the controller itself. */
  | { readonly to: 'kraft' };

/** Given the port on which a server listens, returns the port to connect to: the same one, or a proxy's. */
export type Router = (route: Route, port: number) => Promise<number>;

/** What keeps a cluster's metadata: ZooKeeper, a KRaft controller of its own, or the only broker itself. */
export interface Controller {
  /** The settings that point a broker at this controller. `listeners` are the broker's own. */
  brokerProperties(node: number, listeners: string): Promise<Properties>;
  start(): Promise<void>;
  stop(): Promise<void>;
  /** ZooKeeper's address, if the controller is ZooKeeper. */
  readonly zooKeeper?: string;
  /** The listener that an embedded controller adds to its broker. */
  readonly ports?: { CONTROLLER: number };
}

const CONTROLLER_ID = 100;
const KRAFT = { 'controller.listener.names': 'CONTROLLER' };

/** A controller inside the only broker's process, which starts soonest. */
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
    stop: async () => {},
  };
}

/** A KRaft controller in a process of its own. */
export async function kraftController(
  makeServer: ServerMaker,
  shared: Properties,
  router: Router,
): Promise<Controller> {
  const port = await freePort();
  const voter = `${CONTROLLER_ID}@${HOST}:${await router({ to: 'kraft' }, port)}`;
  const quorum = { ...KRAFT, 'controller.quorum.voters': voter };
  let daemon: Daemon | undefined;
  return {
    brokerProperties: async (node) => ({ ...quorum, 'process.roles': 'broker', 'node.id': node }),
    async start() {
      daemon = await makeServer('controller', {
        ...shared,
        ...quorum,
        'process.roles': 'controller',
        'node.id': CONTROLLER_ID,
        listeners: `CONTROLLER://${HOST}:${port}`,
      });
      await daemon.start();
    },
    async stop() {
      await daemon?.kill();
    },
  };
}

export async function zooKeeper(release: string, folder: string, router: Router): Promise<Controller> {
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
  return {
    zooKeeper: `${HOST}:${port}`,
    async brokerProperties(node) {
      return {
        'broker.id': node,
        'zookeeper.connect': `${HOST}:${await router({ to: 'zookeeper', node }, port)}`,
        'zookeeper.connection.timeout.ms': 120_000,
      };
    },
    start: () => daemon.start(),
    stop: () => daemon.kill(),
  };
}
