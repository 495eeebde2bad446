import type { EventTimes, Log, Offsets, SnapshotStore, SourceBatch } from '../../connectors/index.ts';
import { counted, type Logger, ScorelineError, Serial } from '../../core/index.ts';
import { type Frame, nameKey, Verdicts } from '../../frame/index.ts';
import type { EnrichContext, ModelWindows, ScoringPlan } from '../../ml/index.ts';
import type { HistoryStatus, ServedVersion, StreamRecorder } from '../../monitor/index.ts';
import type { Coverage, HistoryShare, HistorySize } from '../../sql/index.ts';
import { BatchDecoder, type Decoded } from '../batch-decoder.ts';
import type { Reader } from '../reader.ts';
import { KeyCheck } from './keyed-by.ts';
import type { HistoryLimit } from './limit.ts';
import { Shard, type ShardContext } from './shard.ts';

const ALL_PARTITIONS = '';

/** A version with windows. */
export interface WindowedVersion extends ServedVersion {
  readonly windows: ModelWindows;
  readonly plan: ScoringPlan;
  readonly reader: Reader;
}

export interface KeptOptions {
  readonly log?: Log<SourceBatch>;
  readonly store?: SnapshotStore;
  readonly keyedBy?: string;
  readonly limit: HistoryLimit;
  readonly lookups: EnrichContext;
  readonly logger: Logger;
  readonly recorder: StreamRecorder;
  readonly signal: AbortSignal;
  /** A restore has moved on, so the stream has not stalled. */
  onProgress(): void;
}

/** A batch with the columns of a version's windows and lookups. */
export interface Enriched extends Decoded {
  readonly late: number;
  readonly incomplete: number;
}

function eventTimesOf({ eventTime }: ModelWindows): EventTimes | undefined {
  if (!eventTime) return undefined;
  const fields = eventTime.reads.map((field) => ({ ...field, peek: true }));
  return async (records) => {
    const verdicts = new Verdicts(records.length);
    return eventTime.evaluate(await records.decode(fields, verdicts), verdicts);
  };
}

function rowsByOrigin({ ranges, ids: { prefixOf } }: SourceBatch): Map<string, Int32Array> {
  const counts = new Int32Array(ranges.length);
  for (let row = 0; row < prefixOf.length; row++) counts[prefixOf[row]]++;
  const rows = Array.from(counts, (count) => new Int32Array(count));
  for (let row = prefixOf.length - 1; row >= 0; row--) rows[prefixOf[row]][--counts[prefixOf[row]]] = row;
  return new Map(ranges.map(({ origin }, index) => [origin, rows[index]]));
}

/** The history of one set of windows in one stream: one shard, or with `keyedBy` one for each partition. */
export class KeptHistory {
  readonly eventTimes: EventTimes | undefined;
  /** Set if the history is kept by partition. */
  readonly keyCheck: KeyCheck | undefined;
  /** The latest of the versions that share it. Records are replayed through its plan. */
  version: WindowedVersion;
  readonly #options: KeptOptions;
  readonly #shardContext: ShardContext;
  readonly #shards = new Map<string, Shard>();
  /** Restores and batches take turns. */
  readonly #turns = new Serial();
  #restore: { replayed: number; toReplay?: number } | undefined;

  constructor(version: WindowedVersion, options: KeptOptions) {
    const { windows } = version;
    const { log, store, keyedBy, logger, signal } = options;
    const isKey = (name: string): boolean => nameKey(name) === nameKey(keyedBy ?? '');
    const key = log?.partitionedByKey ? windows.keyColumns.find(isKey) : undefined;
    this.version = version;
    this.eventTimes = eventTimesOf(windows);
    this.keyCheck = key === undefined ? undefined : new KeyCheck(key);
    this.#options = options;
    this.#shardContext = {
      windows,
      log,
      store,
      logger,
      signal,
      eventTimes: this.eventTimes,
      remember: (batch, shard) => this.#remember(batch, shard),
      onProgress: ({ replayed = 0, toReplay }) => {
        options.onProgress();
        if (!this.#restore) return;
        this.#restore.replayed += replayed;
        if (toReplay !== undefined) this.#restore.toReplay = this.#restore.replayed + toReplay;
      },
    };
  }

  get shards(): Shard[] {
    return [...this.#shards.values()];
  }

  get restoring(): boolean {
    return this.#restore !== undefined;
  }

  /** A partition that is merely quiet covers little time, and says nothing about the others. One that has lost records does. */
  get coverage(): Coverage | undefined {
    const truncated = this.shards.filter((shard) => shard.truncated);
    const shares = (truncated.length > 0 ? truncated : this.shards)
      .flatMap(({ history }) => history.coverage ?? [])
      .sort((a, b) => a.held / a.needed - b.held / b.needed);
    return truncated.length > 0 ? shares[0] : shares.at(-1);
  }

  status(warming: boolean): HistoryStatus {
    const { role, name, version } = this.version;
    const { coverage } = this;
    const unit = coverage?.isTime ? 1000 : 1;
    const settled = this.#shards.size > 0 ? 'ready' : 'standby';
    return {
      role,
      name,
      version,
      state: warming ? 'warming' : this.#restore ? 'restoring' : settled,
      mode: this.keyCheck ? 'shared' : 'one-owner',
      ...this.#size(),
      maxBytes: this.#options.limit.bytes,
      ...this.#restore,
      coverage: coverage && { ...coverage, held: coverage.held / unit, needed: coverage.needed / unit },
    };
  }

  /** Brings the history to these offsets, and lets go of other partitions. Gives the number of records replayed. */
  alignTo(offsets: Offsets): Promise<number> {
    // A scorer that stands by has no partitions. A folder can have no files, and still a history.
    const standsBy = Object.keys(offsets).length === 0 && this.#options.log?.snapshots !== undefined;
    return this.#turns.run(() => this.#align(standsBy ? new Map() : this.#byShard(offsets)));
  }

  /** Adds a batch to the history, after restoring whatever came before it. */
  enrich(input: BatchDecoder, { plan, windows, reader }: WindowedVersion): Promise<Enriched> {
    const { batch } = input;
    return this.#turns.run(async () => {
      const span = batch.span?.();
      if (span?.isVoid() && this.version.role !== 'shadow') {
        // To go back to a batch that will never be committed would cost a restore, and then another.
        const { frame, verdicts } = await reader.read(input);
        for (let row = 0; row < frame.length; row++) verdicts.drop(row);
        const context = { ...this.#options.lookups, replaying: true, history: [{ history: windows.newHistory() }] };
        return { frame: await plan.enrich(frame, verdicts, context), verdicts, late: 0, incomplete: 0 };
      }
      await this.#align(this.#byShard(span?.before ?? {}));
      const decoded = await reader.read(input);
      return this.#add(batch, decoded, plan, this.#shards, this.#options.lookups);
    });
  }

  clear(): Promise<number> {
    return this.#turns.run(() => this.#align(new Map()));
  }

  #byShard(offsets: Offsets): Map<string, Offsets> {
    if (!this.keyCheck) return new Map([[ALL_PARTITIONS, offsets]]);
    return new Map(Object.entries(offsets).map(([origin, offset]) => [origin, { [origin]: offset }]));
  }

  async #align(targets: ReadonlyMap<string, Offsets>): Promise<number> {
    for (const [origin, shard] of this.#shards) {
      if (targets.has(origin)) continue;
      shard.discard();
      this.#shards.delete(origin);
    }
    const stale = [...targets].filter(([origin, target]) => !this.#shards.get(origin)?.isAt(target));
    if (stale.length === 0) return 0;

    const [start, restore] = [performance.now(), { replayed: 0 }];
    this.#restore = restore;
    try {
      for (const [origin, target] of stale) {
        const shard = this.#shards.get(origin) ?? new Shard(origin, this.#shardContext);
        this.#shards.set(origin, shard);
        await shard.align(target);
        this.#enforceLimit();
      }
    } finally {
      this.#restore = undefined;
    }
    this.#logRestore(restore.replayed, performance.now() - start);
    return restore.replayed;
  }

  #logRestore(replayed: number, milliseconds: number): void {
    const { logger, recorder } = this.#options;
    const { keys, events } = this.#size();
    if (events === 0) return;
    recorder.count('restores');
    const { name, version } = this.version;
    const held = `${counted(events, 'event')} of ${counted(keys, 'key')}`;
    const took = `${(milliseconds / 1000).toFixed(1)} s, replaying ${counted(replayed, 'record')}`;
    logger.info({}, `Restored the history of ${name}/${version} in ${took}: ${held}`);
  }

  async #remember(batch: SourceBatch, shard: Shard): Promise<void> {
    const { plan, reader } = this.version;
    const decoded = await reader.replay(new BatchDecoder(batch));
    const context = { ...this.#options.lookups, replaying: true };
    await this.#add(batch, decoded, plan, new Map([[shard.name.shard, shard]]), context);
  }

  async #add(
    batch: SourceBatch,
    { frame, verdicts }: Decoded,
    plan: ScoringPlan,
    shards: ReadonlyMap<string, Shard>,
    context: EnrichContext,
  ): Promise<Enriched> {
    this.keyCheck?.apply(batch, frame, verdicts);
    const rows = this.keyCheck && rowsByOrigin(batch);
    const after = this.#byShard(batch.span?.().after ?? {});
    // A partition that was added to the topic is first seen in the batch that holds its first records.
    const all = [...after.keys()].map((origin) => shards.get(origin) ?? this.#newShard(origin));
    const history = all.flatMap(({ name, history }): HistoryShare | never[] => {
      const own = rows?.get(name.shard);
      return rows && !own ? [] : { history, rows: own };
    });
    const noted = (note: 'late' | 'incomplete'): number => history.reduce((sum, share) => sum + share.history[note], 0);
    const before = { late: noted('late'), incomplete: noted('incomplete') };

    for (const shard of all) shard.moving();
    const enriched: Frame = await plan.enrich(frame, verdicts, { ...context, history });
    for (const shard of all) {
      const { shard: origin } = shard.name;
      shard.moved(after.get(origin) ?? {}, rows ? (rows.get(origin)?.length ?? 0) : batch.length);
    }
    this.#enforceLimit();
    return {
      frame: enriched,
      verdicts,
      late: noted('late') - before.late,
      incomplete: noted('incomplete') - before.incomplete,
    };
  }

  #newShard(origin: string): Shard {
    const shard = new Shard(origin, this.#shardContext);
    this.#shards.set(origin, shard);
    return shard;
  }

  #size(): HistorySize {
    const sizes = this.shards.map(({ history }) => history.size);
    const total = (part: keyof HistorySize): number => sizes.reduce((sum, size) => sum + size[part], 0);
    return { keys: total('keys'), events: total('events'), bytes: total('bytes') };
  }

  #enforceLimit(): void {
    const { keys, events, bytes } = this.#size();
    const { limit } = this.#options;
    if (bytes <= limit.bytes) return;
    const { name, version } = this.version;
    const held = `${counted(events, 'event')} of ${counted(keys, 'key')}`;
    throw new ScorelineError(
      'LIMIT_EXCEEDED',
      `The history of ${name}/${version} has grown to ${held}, over the limit of ${limit.megabytes} MB. Nothing is lost. Raise ${limit.setting}, or give the model shorter frames or an expireAfter.`,
    );
  }
}
