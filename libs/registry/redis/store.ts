import { type Logger, silentLogger } from '../../core/index.ts';
import type { Connection, RedisDriver } from '../../redis/index.ts';
import { explain, keyOf, type RedisAddress } from '../../redis/index.ts';
import type { Entry, Key, Store, Transaction } from '../store.ts';
import type { RedisAccess } from './access.ts';
import { Committer } from './commit.ts';
import { risksOf } from './risks.ts';
import { LIST } from './scripts.ts';

/** A store in Redis. An entry is the hash `{prefix}:collection:name`, and `{prefix}:collection` lists the names. */
export class RedisStore implements Store {
  readonly location: string;
  readonly redis: RedisAccess;
  readonly #address: RedisAddress;
  readonly #driver: RedisDriver;
  readonly #connection: Connection;
  readonly #committer: Committer;
  readonly #channel: string;
  readonly #subscribers = new Set<() => void>();
  #listener: Connection | undefined;

  constructor(address: RedisAddress, logger: Logger, driver: RedisDriver) {
    this.#driver = driver;
    this.location = address.display;
    this.#address = address;
    this.#channel = keyOf(address, 'changes', String(address.db));
    this.#connection = new driver.Connection(address, logger);
    this.#committer = new Committer(address, this.#connection, this.#channel);
    this.redis = {
      prefix: keyOf(address, 'queue'),
      connect: ({ retryForever = false } = {}) => driver.createClient(address, retryForever),
      explain: (error) => explain(error, address),
    };
    this.#connection.client.on('ready', () => this.#hint());
    if (logger !== silentLogger) this.#connection.client.once('ready', () => this.#warnOfRisks(logger));
  }

  async read(key: Key): Promise<Entry | undefined> {
    const [revision, value] = await this.#connection.run((client) =>
      client.hmgetBuffer(keyOf(this.#address, ...key), 'revision', 'value'),
    );
    return revision && value ? { revision: revision.toString(), value } : undefined;
  }

  list(collection: string): Promise<string[]> {
    return this.#connection.run(
      (client) => client.eval(LIST, 1, keyOf(this.#address, collection)) as Promise<string[]>,
    );
  }

  commit(transaction: Transaction): Promise<string | undefined> {
    return this.#committer.commit(transaction);
  }

  subscribe(hint: () => void): () => void {
    this.#listener ??= this.#listen();
    this.#subscribers.add(hint);
    return () => this.#subscribers.delete(hint);
  }

  async close(): Promise<void> {
    this.#listener?.close();
    this.#connection.close();
  }

  #listen(): Connection {
    const address = this.#address;
    // Every node of a cluster hears every message, and ioredis's own subscriber prints a warning if it may not run INFO.
    const node = { ...address, topology: 'single', nodes: address.nodes.slice(0, 1) } as const;
    const listener = new this.#driver.Connection(address.topology === 'cluster' ? node : address, silentLogger);
    // If the subscription is refused or lost, polling still finds every change.
    listener.client.on('ready', () => listener.run((client) => client.subscribe(this.#channel)).catch(() => {}));
    listener.client.on('message', () => this.#hint());
    return listener;
  }

  #hint(): void {
    for (const hint of this.#subscribers) hint();
  }

  async #warnOfRisks(logger: Logger): Promise<void> {
    const risks = this.#connection.run((client) => risksOf(client, keyOf(this.#address, 'models')));
    for (const risk of await risks.catch(() => [])) logger.warn({ registry: this.location }, risk);
  }
}
