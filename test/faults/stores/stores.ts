import { type Daemon, HOST, startRedis } from '../../../deploy/local/index.ts';
import { type DatabaseServer, startMariadb, startPostgres } from '../../support/databases.ts';
import { redisCli } from '../../support/redis-cli.ts';
import { TcpProxy } from '../../support/tcp-proxy.ts';

/** Each is also the name of its connection. */
export const STORE_NAMES = ['postgres', 'mariadb', 'redis'] as const;
export type StoreName = (typeof STORE_NAMES)[number];

export const TABLE = 'scores';
export const KEY_PREFIX = 'score:';

/** A prediction as a store's own client shows it. */
export interface Stored {
  id: string;
  version: number;
  probability: number[];
  PassengerId: number;
  /** In Redis: the Kafka key whose hash it is. */
  key?: string;
}

/** A server that the scorers reach through a proxy. */
export interface Store {
  readonly url: string;
  readonly process: Daemon;
  readonly proxy: TcpProxy;
  read(): Promise<Stored[]>;
  stop(): Promise<void>;
}

export type Stores = Record<StoreName, Store>;

const EVERY_HASH = `
local all = {}
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. '*')) do
  all[#all + 1] = cjson.encode({ key, redis.call('HMGET', key, 'id', 'version', 'probability', 'PassengerId') })
end
return all`;

async function behindProxy(
  server: Pick<DatabaseServer, 'port' | 'process' | 'stop'>,
  urlOf: (hosts: string) => string,
  read: Store['read'],
): Promise<Store> {
  const proxy = await TcpProxy.to(server.port);
  const stop = (): Promise<void> => server.stop().finally(() => proxy.close());
  return { url: urlOf(`${HOST}:${proxy.port}`), process: server.process, proxy, read, stop };
}

function database(server: DatabaseServer): Promise<Store> {
  const read = () => server.rows(TABLE, ['id', 'version', 'probability', 'PassengerId']);
  // The proxy must be able to tell a write.
  return behindProxy(server, (hosts) => server.url({ hosts, query: 'sslmode=disable' }), read as () => Promise<never>);
}

async function redis(): Promise<Store> {
  const server = await startRedis({ config: ['appendfsync always'] });
  const read = async (): Promise<Stored[]> => {
    const lines = (await redisCli(server.port, '--raw', 'eval', EVERY_HASH, '0', KEY_PREFIX)).split('\n');
    return lines.filter(Boolean).map((line) => {
      const [key, [id, ...others]] = JSON.parse(line);
      const [version, probability, PassengerId] = others.map((text: string) => JSON.parse(text));
      return { key: key.slice(KEY_PREFIX.length), id, version, probability, PassengerId };
    });
  };
  return behindProxy(server, (hosts) => `redis://${hosts}`, read);
}

export async function startStores(): Promise<Stores> {
  const [postgres, mariadb] = await Promise.all([startPostgres().then(database), startMariadb().then(database)]);
  return { postgres, mariadb, redis: await redis() };
}
