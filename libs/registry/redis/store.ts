import { type Logger, silentLogger } from '../../core/index.ts';
import { type Entry, type Key, newRevision, type Store, type Transaction, type Write } from '../store.ts';
import type { RedisAddress } from './address.ts';
import { createClient, type RedisAccess } from './client.ts';
import { Connection } from './connection.ts';
import { risksOf } from './risks.ts';
import { COMMIT, LIST } from './scripts.ts';

function lifetimeOf({ value, ttlMs }: Write): number {
  if (value === null) return -1;
  return ttlMs === undefined ? 0 : Math.max(1, Math.ceil(ttlMs));
}

/**
 * A store in Redis. An entry is the hash `{prefix}:collection:name`, and `{prefix}:collection` lists the names.
 * The braces put every key in one slot of a cluster, which a script over several keys requires.
 */
export class RedisStore implements Store {
  readonly location: string;
  readonly redis: RedisAccess;
  readonly #address: RedisAddress;
  readonly #connection: Connection;
  readonly #channel: string;
  readonly #subscribers = new Set<() => void>();
  #listener: Connection | undefined;

  constructor(address: RedisAddress, logger: Logger) {
    this.location = address.display;
    this.#address = address;
    this.#channel = `{${address.prefix}}:changes:${address.db}`;
    this.#connection = new Connection(address, logger);
    this.redis = {
      prefix: `{${address.prefix}}:queue`,
      connect: ({ patient = false } = {}) => createClient(address, patient),
    };
    this.#connection.client.on('ready', () => this.#hint());
    if (logger !== silentLogger) this.#connection.client.once('ready', () => this.#warn(logger));
  }

  async read(key: Key): Promise<Entry | undefined> {
    const [revision, value] = await this.#connection.run((client) =>
      client.hmgetBuffer(this.#key(...key), 'revision', 'value'),
    );
    return revision && value ? { revision: revision.toString(), value } : undefined;
  }

  list(collection: string): Promise<string[]> {
    return this.#connection.run((client) => client.eval(LIST, 1, this.#key(collection)) as Promise<string[]>);
  }

  async commit({ conditions = [], writes, announce }: Transaction): Promise<string | undefined> {
    const revision = newRevision();
    const removalsLast = writes.toSorted((a, b) => Number(a.value === null) - Number(b.value === null));
    const keys = [
      ...conditions.map(([key]) => this.#key(...key)),
      ...removalsLast.flatMap(({ key }) => [this.#key(...key), this.#key(key[0])]),
    ];
    const args = [
      ...[revision, announce ? this.#channel : '', conditions.length],
      ...conditions.map(([, expected]) => expected ?? ''),
      ...removalsLast.flatMap((write) => [write.key[1], lifetimeOf(write), write.value ?? '']),
    ];
    const applied = await this.#connection.run((client) =>
      client.call('eval', [COMMIT, keys.length, ...keys, ...args]),
    );
    return applied === 1 ? revision : undefined;
  }

  subscribe(hint: () => void): () => void {
    this.#listener ??= this.#listen();
    this.#subscribers.add(hint);
    return () => this.#subscribers.delete(hint);
  }

  risks(): Promise<string[]> {
    return this.#connection.run((client) => risksOf(client, this.#key('models')));
  }

  async close(): Promise<void> {
    this.#listener?.close();
    this.#connection.close();
  }

  #listen(): Connection {
    const listener = new Connection(this.#address, silentLogger);
    // If it is refused, polling still finds every change.
    listener.client.on('ready', () => listener.run((client) => client.subscribe(this.#channel)).catch(() => {}));
    listener.client.on('message', () => this.#hint());
    return listener;
  }

  #hint(): void {
    for (const hint of this.#subscribers) hint();
  }

  async #warn(logger: Logger): Promise<void> {
    for (const risk of await this.risks().catch(() => [])) logger.warn({ registry: this.location }, risk);
  }

  #key(...parts: string[]): string {
    return [`{${this.#address.prefix}}`, ...parts].join(':');
  }
}
