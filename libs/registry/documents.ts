import { enforceLimit, quote, ScorelineError } from '../core/index.ts';
import { decodeRecord, encodeRecord } from './encoding.ts';
import type { Fenced } from './leases.ts';
import { REGISTRY_LIMITS } from './limits.ts';
import type { ModelRef } from './refs.ts';
import type { Key, Store, Warn, Write } from './store.ts';
import { writeUses } from './uses.ts';
import type { Poller, Watch, WatchOptions } from './watch.ts';

/** Every kind of document. A persistent kind is backed up; the others describe running processes, and expire. */
export const DOCUMENT_KINDS = {
  streams: { persistent: true, announced: true },
  checkpoints: { persistent: true, announced: false },
  learners: { persistent: true, announced: false },
  jobs: { persistent: false, announced: false },
  status: { persistent: false, announced: false },
} as const;

export type DocumentKind = keyof typeof DOCUMENT_KINDS;

export interface StoredDocument<T> {
  readonly name: string;
  readonly value: T;
  readonly revision: string;
}

export interface DeleteOptions extends Fenced {
  /** The revision that the document must be at, or null if it must not exist. Otherwise the call throws CONFLICT. */
  readonly expected?: string | null;
  /** Waits for a Redis replica. By default only streams do, since other documents are soon written again. */
  readonly durable?: boolean;
}

export interface PutOptions extends DeleteOptions {
  /** The document disappears unless it is written again within this time. */
  readonly ttlMs?: number;
  /** The write is a step towards a deletion, so even a full registry accepts it. */
  readonly freesSpace?: boolean;
  /** Models that cannot be deleted or pruned while this document stands. */
  readonly uses?: readonly (ModelRef | string)[];
}

/** Named JSON values of one kind. Each write is atomic. */
export class Documents<T> {
  readonly #store: Store;
  readonly #poller: Poller;
  readonly #kind: DocumentKind;
  readonly #warn: Warn;

  constructor(store: Store, poller: Poller, kind: DocumentKind, warn: Warn) {
    this.#store = store;
    this.#poller = poller;
    this.#kind = kind;
    this.#warn = warn;
  }

  async get(name: string): Promise<StoredDocument<T> | undefined> {
    const entry = await this.#store.read(this.#key(name));
    return entry && { name, revision: entry.revision, value: decodeRecord<T>(entry.value, this.#describe(name)) };
  }

  async names(): Promise<string[]> {
    return (await this.#store.list(this.#kind)).sort();
  }

  /** In order of name. */
  async list(): Promise<StoredDocument<T>[]> {
    const names = await this.names();
    const documents = await Promise.all(names.map((name) => this.get(name)));
    return documents.filter((document) => document !== undefined);
  }

  /** Gives the new revision. */
  async put(name: string, value: T, options: PutOptions = {}): Promise<string> {
    const { ttlMs, uses = [] } = options;
    const bytes = encodeRecord(value);
    enforceLimit(REGISTRY_LIMITS.document, bytes.length, this.#describe(name));
    const write = { key: this.#key(name), value: bytes, ttlMs };
    return this.#commit(name, [write, writeUses(this.#kind, name, uses, ttlMs)], options);
  }

  /** Gives whether there was such a document. */
  async delete(name: string, options: DeleteOptions = {}): Promise<boolean> {
    const existed = (await this.#store.read(this.#key(name))) !== undefined;
    if (!existed && !options.expected) return false;
    const writes = [{ key: this.#key(name), value: null }, writeUses(this.#kind, name, [])];
    await this.#commit(name, writes, { ...options, freesSpace: true });
    return true;
  }

  /** Calls the listener with all the documents: now, and whenever they change. If it throws, it is called again. */
  watch(listener: (documents: StoredDocument<T>[]) => Promise<void> | void, options: WatchOptions = {}): Watch {
    let seen: string | undefined;
    return this.#poller.start(async () => {
      const documents = await this.list();
      const state = JSON.stringify(documents.map(({ name, revision }) => [name, revision]));
      if (state === seen) return;
      await listener(documents);
      seen = state;
    }, options);
  }

  async #commit(name: string, writes: Write[], options: PutOptions): Promise<string> {
    const { expected, lease, freesSpace, durable = this.#kind === 'streams' } = options;
    const revision = await (lease ?? this.#store).commit({
      conditions: expected === undefined ? [] : [[this.#key(name), expected]],
      writes,
      announce: DOCUMENT_KINDS[this.#kind].announced,
      freesSpace,
      durable: durable ? { what: `the change to ${this.#describe(name)}`, warn: this.#warn } : undefined,
    });
    if (revision !== undefined) return revision;
    const problem = expected === null ? 'already exists' : 'was changed by someone else. Read it again';
    throw new ScorelineError('CONFLICT', `${this.#describe(name)} ${problem}.`);
  }

  #key(name: string): Key {
    return [this.#kind, name];
  }

  #describe(name: string): string {
    return `${quote(name)} in ${this.#kind}`;
  }
}
