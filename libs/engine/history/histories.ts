import type { Log, SnapshotStore, SourceBatch } from '../../connectors/index.ts';
import { every, type Logger, messageOf, pause } from '../../core/index.ts';
import type { EnrichContext } from '../../ml/index.ts';
import type { HistoryStatus, StreamRecorder } from '../../monitor/index.ts';
import type { BatchDecoder, Decoded } from '../batch-decoder.ts';
import { Abandoned } from '../retry.ts';
import { type Enriched, KeptHistory, type WindowedVersion } from './kept-history.ts';
import type { HistoryLimit } from './limit.ts';
import { shortHistoryNotice } from './notices.ts';
import { Snapshotter } from './snapshotter.ts';

/** A version is swapped in when it is this close to the stream. The next batch waits while it reads the rest. */
const CLOSE_ENOUGH_RECORDS = 20_000;
/** A replay that never gains on the stream must end somehow. The stream then waits for it. */
const MAX_WARMING_ROUNDS = 10;
const ASSIGNMENT_POLL_MS = 50;
const SNAPSHOT_CHECK_MS = 1000;
/** With the loop's own 20 s, this is within the 30 s that Kubernetes allows between SIGTERM and SIGKILL. */
const LAST_SNAPSHOT_MS = 8000;

export interface HistoriesOptions {
  readonly keyedBy?: string;
  readonly limit: HistoryLimit;
  /** For a source whose own server cannot hold snapshots. */
  readonly registryStore?: SnapshotStore;
  readonly lookups: EnrichContext;
  readonly logger: Logger;
  readonly recorder: StreamRecorder;
  /** Aborted when the stream is to stop. */
  readonly signal: AbortSignal;
  /** The records that the source has yet to read, or 0 if it cannot tell. */
  lag(): number;
}

/** A shadow scores a batch after its commit, when the others have moved on. So it cannot share their history. */
const idOf = ({ role, windows }: WindowedVersion): string => `${role === 'shadow'}/${windows.fingerprint}`;

/**
 * The histories of the versions that a stream serves. Versions with the same windows share one, so a retrained model is swapped
 * in at once. One with new windows is warmed from the source first, while the old one serves.
 */
export class Histories {
  readonly #options: HistoriesOptions;
  readonly #ending = new AbortController();
  readonly #versions = new Set<WindowedVersion>();
  readonly #kept = new Map<string, KeptHistory>();
  /** A version keeps its history after `release`, since a batch in progress may still be scored by it. */
  readonly #keptFor = new WeakMap<WindowedVersion, KeptHistory>();
  readonly #warming = new Set<KeptHistory>();
  /** By batch and fingerprint, so that a batch joins a history once, however many versions or retries ask for it. */
  readonly #enriched = new WeakMap<BatchDecoder, Map<string, Enriched & { readonly by: WindowedVersion }>>();
  readonly #logged = new WeakMap<KeptHistory, Set<string>>();
  #source: { readonly log?: Log<SourceBatch>; readonly store?: SnapshotStore } | undefined;
  #snapshotter: Snapshotter | undefined;
  #progressed = false;

  constructor(options: HistoriesOptions) {
    this.#options = options;
    options.signal.addEventListener('abort', () => this.stop(), { signal: this.#ending.signal });
    if (options.signal.aborted) this.stop();
  }

  get status(): HistoryStatus[] {
    return [...this.#kept.values()]
      .filter((kept) => !this.#hasTwin(kept))
      .map((kept) => kept.status(this.#warming.has(kept)));
  }

  get notices(): string[] {
    const ofHistories = [...this.#kept.values()].flatMap((kept) => Object.values(this.#noticesOf(kept)));
    return [...ofHistories, this.#snapshotter?.notice].filter((notice) => notice !== undefined);
  }

  /** Whether a restore that the stream waits for has moved on since the last call. */
  takeProgress(): boolean {
    const progressed = this.#progressed;
    this.#progressed = false;
    return progressed;
  }

  /** Called before the source is opened. */
  async attach(log: Log<SourceBatch> | undefined): Promise<void> {
    const store = log && (log.snapshots ?? this.#options.registryStore);
    this.#source = { log, store };
    this.#snapshotter = log && store && new Snapshotter({ ...this.#options, log, store });
    for (const version of this.#versions) this.#keep(version);
    // Without this the first record would wait for the restore. If this one fails, that record's restore reports it.
    log?.onStart((offsets) => {
      for (const kept of this.#kept.values()) if (!this.#hasTwin(kept)) kept.alignTo(offsets).catch(() => {});
    });
    // An idle stream commits nothing, and still has its last records to save.
    if (store) void every(SNAPSHOT_CHECK_MS, this.#ending.signal, async () => this.#saveIfDue());
    await this.#arrange();
  }

  /** Resolves when the version can serve. Call `release` when it no longer does. */
  async acquire(version: WindowedVersion): Promise<void> {
    this.#versions.add(version);
    if (!this.#source) return;
    const shared = this.#kept.has(idOf(version));
    const kept = this.#keep(version);
    if (shared && !this.#warming.has(kept)) return;
    try {
      this.#warming.add(kept);
      await this.#arrange();
      if (!this.#hasTwin(kept)) await this.#warm(kept);
    } catch (error) {
      this.release(version);
      throw error;
    } finally {
      this.#warming.delete(kept);
    }
  }

  release(version: WindowedVersion): void {
    const id = idOf(version);
    this.#versions.delete(version);
    const kept = this.#kept.get(id);
    const other = [...this.#versions].findLast((own) => idOf(own) === id);
    if (kept && other) kept.version = other;
    if (!kept || other) return;
    this.#kept.delete(id);
    this.#arrange().catch((error: unknown) => this.#options.logger.warn({}, messageOf(error)));
  }

  /**
   * A batch as the version reads it, with the columns of its windows. It must be asked for every batch, even one of which the
   * version scores no record.
   */
  async decode(input: BatchDecoder, version: WindowedVersion): Promise<Decoded> {
    const { reader, windows } = version;
    const ofBatch = this.#enriched.get(input) ?? new Map<string, Enriched & { by: WindowedVersion }>();
    this.#enriched.set(input, ofBatch);
    const known = ofBatch.get(windows.fingerprint);
    const kept = this.#keptFor.get(version);
    if (!kept) throw new Error('The version has no history');
    if (known?.by === version) return { frame: known.frame, verdicts: known.verdicts.copy() };
    if (known) {
      if (version.role === 'shadow') await kept.clear();
      const { frame, verdicts } = await reader.read(input);
      // A record that did not become history has no features.
      verdicts.adopt(known.verdicts, (row) => row);
      return { frame: frame.with(known.frame.select(windows.hidden).columns), verdicts };
    }
    if (ofBatch.size === 0) await this.#snapshotter?.yieldToSnapshot();
    const enriched = await kept.enrich(input, version);
    ofBatch.set(windows.fingerprint, { ...enriched, by: version });
    this.#logNotices(kept);
    return { frame: enriched.frame, verdicts: enriched.verdicts.copy() };
  }

  onCommit(input: BatchDecoder): void {
    const [first] = this.#enriched.get(input)?.values() ?? [];
    if (!first) return;
    this.#options.recorder.count('lateRecords', first.late);
    this.#options.recorder.count('incompleteRecords', first.incomplete);
    this.#snapshotter?.noteCommit();
    this.#saveIfDue();
  }

  /** Ends every restore. */
  stop(): void {
    this.#ending.abort(new Abandoned());
  }

  /** Called when the last batch has been committed, while the source is still open. */
  async close(): Promise<void> {
    this.stop();
    await this.#snapshotter?.close(this.#settledShards(), LAST_SNAPSHOT_MS);
  }

  #keep(version: WindowedVersion): KeptHistory {
    const kept = this.#kept.get(idOf(version)) ?? this.#create(version);
    this.#keptFor.set(version, kept);
    return kept;
  }

  #create(version: WindowedVersion): KeptHistory {
    const { keyedBy, logger } = this.#options;
    const kept: KeptHistory = new KeptHistory(version, {
      ...this.#options,
      ...this.#source,
      signal: this.#ending.signal,
      onProgress: () => {
        this.#progressed ||= !this.#warming.has(kept) && version.role !== 'shadow';
      },
    });
    if (keyedBy !== undefined && !kept.keyCheck) {
      const cause = this.#source?.log?.partitionedByKey
        ? `not every window of ${version.name}/${version.version} is partitioned by ${keyedBy}`
        : 'the stream reads several topics';
      logger.info({}, `One scorer reads every partition in spite of keyedBy, since ${cause}`);
    }
    this.#kept.set(idOf(version), kept);
    return kept;
  }

  /** Whether this is a shadow's, which takes its features from a serving version with the same windows. */
  #hasTwin({ version }: KeptHistory): boolean {
    return version.role === 'shadow' && this.#kept.has(idOf({ ...version, role: 'primary' }));
  }

  async #arrange(): Promise<void> {
    const spanning = [...this.#kept.values()].filter(({ keyCheck }) => !keyCheck);
    const eventTimes = spanning.find((kept) => kept.eventTimes)?.eventTimes;
    await this.#source?.log?.requireSoleOwner(spanning.length > 0 ? { eventTimes } : undefined);
  }

  async #warm(kept: KeptHistory): Promise<void> {
    const log = this.#source?.log;
    const { signal } = this.#ending;
    for (let round = 0; log && round < MAX_WARMING_ROUNDS; ) {
      signal.throwIfAborted();
      const offsets = log.committed();
      if (!offsets) await pause(ASSIGNMENT_POLL_MS, signal);
      else if ((await kept.alignTo(offsets)) <= CLOSE_ENOUGH_RECORDS) return;
      else round++;
    }
  }

  #settledShards(): KeptHistory['shards'] {
    return [...this.#kept.values()].flatMap((kept) => (kept.restoring ? [] : kept.shards));
  }

  #saveIfDue(): void {
    this.#snapshotter?.saveIfDue(this.#settledShards());
  }

  #noticesOf(kept: KeptHistory): Record<'short' | 'split', string | undefined> {
    return { short: shortHistoryNotice(kept, this.#source?.log !== undefined), split: kept.keyCheck?.notice };
  }

  /** Each kind once. A new stream's history is short too, but so was the history of the first rows in training. */
  #logNotices(kept: KeptHistory): void {
    const logged = this.#logged.get(kept) ?? new Set<string>();
    this.#logged.set(kept, logged);
    const lostRecords = kept.shards.some(({ truncated }) => truncated);
    if (!lostRecords && !kept.keyCheck?.notice) return;
    for (const [kind, notice] of Object.entries(this.#noticesOf(kept))) {
      if (notice === undefined || logged.has(kind)) continue;
      logged.add(kind);
      this.#options.logger.warn({}, notice);
    }
  }
}
