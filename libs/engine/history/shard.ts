import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import type { EventTimes, Log, Offsets, SnapshotName, SnapshotStore, SourceBatch } from '../../connectors/index.ts';
import { type Logger, messageOf } from '../../core/index.ts';
import type { ModelWindows } from '../../ml/index.ts';
import type { History } from '../../sql/index.ts';
import { isBehind, leadsTo } from './offsets.ts';

const headerSchema = z.object({
  offsets: z.record(z.string(), z.object({ offset: z.number(), identity: z.string().optional() })),
});

/** What the shards of one history have in common. */
export interface ShardContext {
  readonly windows: ModelWindows;
  /** Both are absent for a source that cannot replay. */
  readonly log?: Log<SourceBatch>;
  readonly store?: SnapshotStore;
  readonly eventTimes?: EventTimes;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** Adds records to the shard's history, and emits nothing. */
  remember(batch: SourceBatch, shard: Shard): Promise<void>;
  onProgress(progress: { replayed?: number; toReplay?: number }): void;
}

/**
 * The history of all partitions, or of one, and the offsets that it stands at.
 *
 * History is a function of the records before those offsets, so nothing here takes part in a commit. Whatever has happened,
 * from a rewind to a rebalance, shows as offsets that differ from the next batch's, and `align` mends that. A snapshot
 * only shortens the replay.
 */
export class Shard {
  history: History;
  /** Records added since the last snapshot. */
  unsaved = 0;
  savedAt = performance.now();
  /** The source no longer had some of the records that were to be replayed. */
  truncated = false;
  readonly name: SnapshotName;
  readonly #context: ShardContext;
  /** Undefined before the first `align`, and while records are being added, since that may fail half way. */
  #offsets: Offsets | undefined;
  #discarded = new AbortController();

  constructor(origin: string, context: ShardContext) {
    this.name = { windows: context.windows.fingerprint, shard: origin };
    this.#context = context;
    this.history = context.windows.newHistory();
  }

  get offsets(): Offsets | undefined {
    return this.#offsets;
  }

  isAt(target: Offsets): boolean {
    return this.#offsets !== undefined && leadsTo(this.#offsets, target) && !isBehind(this.#offsets, target);
  }

  /** Call it before records are added to `history`, and `moved` once they are. */
  moving(): void {
    this.#offsets = undefined;
  }

  moved(after: Offsets, records: number): void {
    this.#offsets = after;
    this.unsaved += records;
  }

  discard(): void {
    this.#discarded.abort();
    this.#discarded = new AbortController();
    this.#offsets = undefined;
    this.history = this.#context.windows.newHistory();
    [this.unsaved, this.truncated] = [0, false];
  }

  /** Makes the history that of the records before `target`. It can be called again after any error. */
  async align(target: Offsets): Promise<void> {
    const { log, windows, eventTimes, signal } = this.#context;
    if (!this.#offsets || !leadsTo(this.#offsets, target)) await this.#load(target);
    const from = this.#offsets ?? {};
    if (log && isBehind(from, target)) {
      const replay = await log.replay({ from, to: target, eventTimes, lookBack: windows.lookBack, signal });
      this.#context.onProgress({ toReplay: replay.records });
      let gaps = 0;
      const noteGaps = (): void => {
        if (replay.truncated.size > gaps) this.history.markGap();
        gaps = replay.truncated.size;
        this.truncated ||= gaps > 0;
      };
      for await (const batch of replay.batches) {
        noteGaps();
        await this.#context.remember(batch, this);
        this.#context.onProgress({ replayed: batch.length });
      }
      noteGaps();
    }
    this.#offsets = target;
  }

  /**
   * Writes the history as it is now, while records go on being added. `awaitCommit` holds back the end of the snapshot until
   * its records are committed: a snapshot beyond the committed offsets is of no use, and would push out one that is.
   */
  async save(
    store: SnapshotStore,
    stop: AbortSignal,
    awaitCommit: (offsets: Offsets, signal: AbortSignal) => Promise<void>,
  ): Promise<boolean> {
    const [offsets, records, discarded] = [this.#offsets, this.unsaved, this.#discarded.signal];
    if (!offsets) return false;
    const ending = new AbortController();
    const end = (): void => ending.abort(stop.reason);
    for (const cause of [stop, discarded]) cause.addEventListener('abort', end, { signal: ending.signal });
    const { signal } = ending;
    const snapshot = this.history.snapshot();
    async function* chunks(at: Offsets): AsyncGenerator<Buffer> {
      for (const chunk of snapshot.chunks) {
        yield chunk;
        await nextTurn();
        signal.throwIfAborted();
      }
      await awaitCommit(at, signal);
    }
    try {
      await store.write(this.name, { offsets }, chunks(offsets), signal);
      if (!discarded.aborted) [this.unsaved, this.savedAt] = [this.unsaved - records, performance.now()];
      return true;
    } catch (error) {
      if (discarded.aborted) return false;
      throw error;
    } finally {
      snapshot.close();
      ending.abort();
    }
  }

  /** Starts again from the newest snapshot that leads to `target`, or else from nothing. */
  async #load(target: Offsets): Promise<void> {
    const { store, log, logger, signal, onProgress } = this.#context;
    const orNothing = (error: unknown): never[] => {
      signal.throwIfAborted();
      logger.warn({}, `A snapshot of the history cannot be read, so more is replayed: ${messageOf(error)}`);
      this.discard();
      return [];
    };
    this.discard();
    for (const snapshot of (await store?.list(this.name, signal).catch(orNothing)) ?? []) {
      const offsets = headerSchema.safeParse(snapshot.header).data?.offsets;
      if (!offsets || !leadsTo(offsets, target)) continue;
      // Files come and go. But a snapshot of partitions that are not read here is of other topics.
      if (log?.snapshots && Object.keys(offsets).some((origin) => !Object.hasOwn(target, origin))) continue;
      try {
        for await (const chunk of snapshot.read(signal)) {
          this.history.load(chunk);
          onProgress({});
        }
        this.#offsets = offsets;
        return;
      } catch (error) {
        orNothing(error);
      }
    }
    this.#offsets = {};
  }
}
