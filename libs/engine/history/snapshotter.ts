import type { Log, Offsets, SnapshotStore, SourceBatch } from '../../connectors/index.ts';
import { type Logger, messageOf, pause, Throttle, within } from '../../core/index.ts';
import type { StreamRecorder } from '../../monitor/index.ts';
import { leadsTo } from './offsets.ts';
import type { Shard } from './shard.ts';

/** Replaying fewer records than this takes no noticeable time. */
const MIN_RECORDS = 10_000;
/** A snapshot costs as much as the events that it holds, so one is due when a replay would cost about as much as loading it. */
const EVENTS_PER_RECORD = 16;
/** A backlog is read at full speed, with a snapshot only every so many records, which a restore replays in seconds. */
const BACKLOG_RECORDS = 1_000_000;
/** With more lag than this, throughput matters and latency does not. */
const BACKLOG_LAG = 100_000;
/** The longest that one batch waits for a snapshot, whose topic may be out of reach. */
const YIELD_MS = 1000;
/** However few the records, since retention may remove them. */
const MAX_AGE_MS = 600_000;
/** Files are often removed once they are read, so a history of up to this many events is saved after every batch. */
const SMALL_EVENTS = 100_000;
/** The wait after a snapshot, as a multiple of the time that it took. It bounds their share of a busy stream's time. */
const REST_FACTOR = 20;
const MAX_REST_MS = 30_000;
/** A stream that has committed nothing for this long has time to spare, so a snapshot that is due need not wait. */
const IDLE_MS = 500;
const REST_AFTER_FAILURE_MS = 10_000;
const COMMIT_POLL_MS = 10;
const WARN_EVERY_MS = 60_000;

const isOld = ({ savedAt }: Shard): boolean => performance.now() - savedAt > MAX_AGE_MS;

export interface SnapshotterParts {
  readonly log: Log<SourceBatch>;
  readonly store: SnapshotStore;
  readonly logger: Logger;
  readonly recorder: StreamRecorder;
  /** The records that the source has yet to read. */
  lag(): number;
}

/** Decides when to save which shard, one at a time and in the background. A failure costs only a longer replay. */
export class Snapshotter {
  /** Why the last snapshot failed. */
  notice: string | undefined;
  readonly #parts: SnapshotterParts;
  readonly #stopping = new AbortController();
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  #saving: Promise<void> | undefined;
  #restUntil = 0;
  #committedAt = 0;

  constructor(parts: SnapshotterParts) {
    this.#parts = parts;
  }

  noteCommit(): void {
    this.#committedAt = performance.now();
  }

  saveIfDue(shards: readonly Shard[]): void {
    if (this.#saving || this.#stopping.signal.aborted || this.#isResting(shards)) return;
    const [shard] = shards.filter((own) => this.#isDue(own)).sort((a, b) => a.savedAt - b.savedAt);
    if (!shard) return;
    this.#saving = this.#save(shard).finally(() => {
      this.#saving = undefined;
    });
  }

  /**
   * Awaited before each batch. A snapshot is sent a piece at a time between batches, and a backlog leaves so few gaps that it
   * would be millions of records old by the time it was written.
   */
  async yieldToSnapshot(): Promise<void> {
    if (this.#saving && this.notice === undefined && this.#hasBacklog()) await within(YIELD_MS, this.#saving);
  }

  /** Saves what is committed and unsaved, so that the next start need not replay. It gives up after `graceMs`. */
  async close(shards: readonly Shard[], graceMs: number): Promise<void> {
    const timer = setTimeout(() => this.#stopping.abort(), graceMs);
    const committed = this.#parts.log.committed();
    const isCommitted = ({ offsets }: Shard): boolean => Boolean(offsets && committed && leadsTo(offsets, committed));
    // A snapshot of records that will now never be committed would wait for them until the timer.
    for (const shard of shards) if (!isCommitted(shard)) shard.discard();
    await this.#saving;
    for (const shard of shards) if (shard.unsaved > 0 && !this.#stopping.signal.aborted) await this.#save(shard);
    this.#stopping.abort();
    clearTimeout(timer);
  }

  #hasBacklog(): boolean {
    return this.#parts.lag() > BACKLOG_LAG;
  }

  #isResting(shards: readonly Shard[]): boolean {
    const now = performance.now();
    if (this.notice !== undefined) return now < this.#restUntil;
    if (now - this.#committedAt >= IDLE_MS || shards.some((shard) => shard.unsaved > 0 && isOld(shard))) return false;
    if (shards.reduce((sum, { unsaved }) => sum + unsaved, 0) >= BACKLOG_RECORDS) return false;
    return now < this.#restUntil || this.#hasBacklog();
  }

  #isDue(shard: Shard): boolean {
    const { offsets, unsaved, history } = shard;
    if (!offsets || unsaved === 0) return false;
    const { events } = history.size;
    if (this.#isSavedEagerly(events)) return true;
    return unsaved >= Math.max(MIN_RECORDS, events / EVENTS_PER_RECORD) || isOld(shard);
  }

  #isSavedEagerly(events: number): boolean {
    return this.#parts.store !== this.#parts.log.snapshots && events <= SMALL_EVENTS;
  }

  async #save(shard: Shard): Promise<void> {
    const { store, logger, recorder } = this.#parts;
    const start = performance.now();
    try {
      const saved = await shard.save(store, this.#stopping.signal, (at, signal) => this.#awaitCommit(at, signal));
      if (!saved) return;
      recorder.count('snapshots');
      this.notice = undefined;
      if (this.#isSavedEagerly(shard.history.size.events)) return;
      this.#restUntil = performance.now() + Math.min(MAX_REST_MS, REST_FACTOR * (performance.now() - start));
    } catch (error) {
      const cause = this.#stopping.signal.aborted ? 'the stream stopped first' : messageOf(error);
      recorder.count('snapshotFailures');
      this.notice = `A snapshot of the history failed, so a restart will replay more: ${cause}`;
      if (this.#warnings.allows()) logger.warn({}, this.notice);
      this.#restUntil = performance.now() + REST_AFTER_FAILURE_MS;
    }
  }

  async #awaitCommit(offsets: Offsets, signal: AbortSignal): Promise<void> {
    for (; ; await pause(COMMIT_POLL_MS, signal)) {
      signal.throwIfAborted();
      const committed = this.#parts.log.committed();
      if (committed && leadsTo(offsets, committed)) return;
    }
  }
}
