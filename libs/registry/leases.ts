import { hasCode, pause, quote, ScorelineError } from '../core/index.ts';
import { encodeRecord } from './encoding.ts';
import type { Condition, Key, Store, Transaction, Warn, Write } from './store.ts';

const DEFAULT_TTL_MS = 10_000;

export interface LeaseOptions {
  /** How long after its holder dies the lease is free again. Default 10 s. */
  readonly ttlMs?: number;
}

const fenceKey = (name: string): Key => ['fences', name];
const heartbeat = (name: string, ttlMs: number): Write => ({ key: ['holders', name], value: encodeRecord({}), ttlMs });

/**
 * The sole right to write under some name, such as a learner's. It is renewed until it is released.
 *
 * Safety does not rest on time. Each new holder rewrites a fence, and a write made under a lease commits only if the
 * fence is still that holder's. The expiring heartbeat merely tells others when to stop waiting, so a holder that was
 * paused, or cut off from the store, carries on if nobody took its place, and can write nothing if somebody did.
 */
export class Lease {
  readonly name: string;
  readonly #store: Store;
  readonly #fence: Condition;
  readonly #lost = new AbortController();
  readonly #released = new AbortController();
  readonly #renewing: Promise<void>;

  private constructor(store: Store, name: string, fence: string, ttlMs: number) {
    this.name = name;
    this.#store = store;
    this.#fence = [fenceKey(name), fence];
    this.#renewing = this.#renew(ttlMs);
  }

  static async acquire(store: Store, name: string, takeOver: boolean, options: LeaseOptions, warn: Warn) {
    const { ttlMs = DEFAULT_TTL_MS } = options;
    const holder = heartbeat(name, ttlMs);
    const fence = await store.commit({
      conditions: takeOver ? [] : [[holder.key, null]],
      writes: [{ key: fenceKey(name), value: encodeRecord({}) }, holder],
      // A failover that lost the fence would hand the lease back to its last holder.
      durable: { what: `the lease ${quote(name)}`, warn },
    });
    return fence === undefined ? undefined : new Lease(store, name, fence, ttlMs);
  }

  /** Aborted, with a SUPERSEDED error as its reason, once another process is seen to hold the lease. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  /** Like the store's own commit, but it throws SUPERSEDED if the lease has passed to another holder. */
  async commit(transaction: Transaction): Promise<string | undefined> {
    const conditions = [...(transaction.conditions ?? []), this.#fence];
    const revision = await this.#store.commit({ ...transaction, conditions });
    if (revision !== undefined) return revision;
    if ((await this.#store.read(this.#fence[0]))?.revision === this.#fence[1]) return undefined;
    const error = new ScorelineError('SUPERSEDED', `Another process has taken over ${quote(this.name)}.`);
    this.#lost.abort(error);
    throw error;
  }

  /** Frees the lease at once. It never fails: if the store is away, the lease runs out by itself. */
  async release(): Promise<void> {
    if (this.#released.signal.aborted) return;
    this.#released.abort();
    await this.#renewing;
    const writes = [fenceKey(this.name), heartbeat(this.name, 0).key].map((key) => ({ key, value: null }));
    await this.#store.commit({ conditions: [this.#fence], writes, freesSpace: true }).catch(() => {});
  }

  get released(): AbortSignal {
    return this.#released.signal;
  }

  async #renew(ttlMs: number): Promise<void> {
    for (;;) {
      await pause(ttlMs / 4, this.released);
      if (this.released.aborted) return;
      try {
        await this.commit({ writes: [heartbeat(this.name, ttlMs)] });
      } catch (error) {
        if (hasCode(error, 'SUPERSEDED')) return;
      }
    }
  }
}

export interface Fenced {
  /** The write happens only while this lease is held. Otherwise it throws SUPERSEDED. */
  readonly lease?: Lease;
}
