import { readFile, rename } from 'node:fs/promises';
import { resolve } from 'node:path';
import { isErrno, messageOf, pause, ScorelineError, unlessMissing, writeDurably } from '../../core/index.ts';
import { type Entry, HOW_TO_FREE, type Key, newRevision, type Store, type Transaction, type Write } from '../store.ts';
import { untilCommitted } from '../transact.ts';
import { EMPTY, Layout, type Slot, type Snapshot } from './layout.ts';
import { Reserve } from './reserve.ts';

/** Reading a long list of versions all at once would run out of file descriptors. */
const READ_LANES = 16;
/** Another process may fill the reserve again before a deletion has used its room. */
const TRIES_WHEN_FULL = 8;

const isDiskFull = (error: unknown): boolean => isErrno(error, 'ENOSPC', 'EDQUOT');
const pathOf = (key: Key): string => key.join('/');
const isLive = (slot: Slot): boolean => slot.expiresAt === undefined || slot.expiresAt > Date.now();

function slotOf(snapshot: Snapshot, key: Key): Slot | undefined {
  const slot = snapshot.slots.get(pathOf(key));
  return slot && isLive(slot) ? slot : undefined;
}

/** A store in a folder, which any number of processes may share. Names never become paths. See {@link Layout}. */
export class FolderStore implements Store {
  readonly location: string;
  readonly #layout: Layout;
  readonly #reserve: Reserve;
  readonly #subscribers = new Set<() => void>();
  /** The first lane is for commits, which would only conflict if they overlapped. */
  readonly #lanes: Promise<unknown>[] = Array(1 + READ_LANES).fill(Promise.resolve());
  #reads = 0;
  #swept = false;

  constructor(folder: string) {
    this.location = resolve(folder);
    this.#layout = new Layout(this.location);
    this.#reserve = new Reserve(this.location);
  }

  read(key: Key): Promise<Entry | undefined> {
    return this.#inReadLane(async () => {
      for (let missing: string | undefined; ; ) {
        const slot = slotOf(await this.#layout.snapshot(), key);
        if (!slot) return undefined;
        if (slot.file === missing) {
          const message = `${this.#layout.path(missing)} is missing. Restore the registry from an export.`;
          throw new ScorelineError('BAD_FILE', message);
        }
        const value = await unlessMissing(readFile(this.#layout.path(slot.file)));
        if (value) return { value, revision: slot.revision };
        // The value was probably replaced just now.
        missing = slot.file;
      }
    });
  }

  list(collection: string): Promise<string[]> {
    return this.#inReadLane(async () => {
      const prefix = pathOf([collection, '']);
      const { slots } = await this.#layout.snapshot();
      const live = [...slots].filter(([path, slot]) => path.startsWith(prefix) && isLive(slot));
      return live.map(([path]) => path.slice(prefix.length));
    });
  }

  async commit(transaction: Transaction): Promise<string | undefined> {
    const revision = newRevision();
    const applied = await this.#inLane(0, () => this.#apply(transaction, revision));
    if (!applied) return undefined;
    if (transaction.announce) for (const hint of this.#subscribers) hint();
    return revision;
  }

  subscribe(hint: () => void): () => void {
    this.#subscribers.add(hint);
    return () => this.#subscribers.delete(hint);
  }

  async close(): Promise<void> {
    await Promise.all(this.#lanes);
  }

  /** Whether the conditions held. */
  async #apply(transaction: Transaction, revision: string): Promise<boolean> {
    for (let tries = 1; ; tries++) {
      const staged = new Map<Write, string>();
      try {
        return await untilCommitted(() => this.#attempt(transaction, revision, staged));
      } catch (error) {
        if (!isDiskFull(error)) throw error;
        const { slots } = await this.#layout.snapshot();
        // The disk can also be found full just after the commit, when its folder is synced.
        if ([...slots.values()].some((slot) => slot.revision === revision)) return true;
        await this.#layout.remove([...staged.values()]);
        if (!transaction.freesSpace || tries === TRIES_WHEN_FULL) throw error;
        await pause(10 * (tries - 1));
        await this.#reserve.release();
      }
    }
  }

  /** Whether the conditions held, or undefined if another process committed meanwhile. */
  async #attempt(transaction: Transaction, revision: string, staged: Map<Write, string>) {
    const layout = this.#layout;
    const base = await layout.snapshot();
    if (transaction.conditions?.some(([key, expected]) => (slotOf(base, key)?.revision ?? null) !== expected)) {
      await layout.remove([...staged.values()]);
      return false;
    }
    if (base === EMPTY) await layout.create();
    if (!transaction.freesSpace) await this.#reserve.fill(base.slots.keys());

    const slots = new Map([...base.slots].filter(([, slot]) => isLive(slot)));
    for (const write of transaction.writes) {
      if (write.value === null) {
        slots.delete(pathOf(write.key));
        continue;
      }
      const file = layout.nameAfter(base);
      await this.#stage(write.value, file, staged.get(write));
      staged.set(write, file);
      const expiresAt = write.ttlMs === undefined ? undefined : Date.now() + write.ttlMs;
      slots.set(pathOf(write.key), { file, revision, expiresAt });
    }
    if (!(await layout.advance(base, slots))) return undefined;

    const replaced = [...base.slots].filter(([path, slot]) => slots.get(path) !== slot);
    await layout.remove([base.head, ...replaced.map(([, slot]) => slot.file)]);
    if (!this.#swept) await layout.sweep(await layout.snapshot());
    this.#swept = true;
    if (transaction.freesSpace) await this.#reserve.fill(slots.keys()).catch(() => {});
    return true;
  }

  /** A retry renames what it wrote before, or a large model could lose to small, frequent writers every time. */
  async #stage(value: Buffer, file: string, earlier: string | undefined): Promise<void> {
    const path = this.#layout.path(file);
    const moved = earlier && (await unlessMissing(rename(this.#layout.path(earlier), path).then(() => true)));
    if (!moved) await writeDurably(path, value);
  }

  #inReadLane<T>(operation: () => Promise<T>): Promise<T> {
    return this.#inLane(1 + (this.#reads++ % READ_LANES), operation);
  }

  #inLane<T>(lane: number, operation: () => Promise<T>): Promise<T> {
    const result = this.#lanes[lane].then(operation).catch((error) => {
      throw this.#explain(error);
    });
    this.#lanes[lane] = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  #explain(cause: unknown): unknown {
    if (cause instanceof ScorelineError) return cause;
    if (isErrno(cause, 'ENOTDIR'))
      return new ScorelineError('BAD_USAGE', `The registry ${this.location} is not a folder.`, { cause });
    if (isDiskFull(cause)) {
      const message = `The disk of the registry ${this.location} is full. Make room on it, or ${HOW_TO_FREE}.`;
      return new ScorelineError('IO_FAILED', message, { cause });
    }
    const message = `The registry ${this.location} cannot be used: ${messageOf(cause)}`;
    return new ScorelineError('IO_FAILED', message, { cause });
  }
}
