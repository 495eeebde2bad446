/* What a source offers to a stream whose model has windows, and so depends on the records before each batch. */
import type { FieldRequest, Frame, Verdicts } from '../frame/index.ts';

/** The number of the next record of a partition or file. Two are comparable only if they have the same `identity`. */
export interface Offset {
  readonly offset: number;
  readonly identity?: string;
}

/** By origin. It is plain JSON, and is stored with snapshots. An origin that is absent has not been read at all. */
export type Offsets = Readonly<Record<string, Offset>>;

/**
 * Where a batch lies in the log, for every origin that the source reads, and not only those in the batch. One batch's
 * `after` equals the next one's `before`, unless the source has rewound. Batches with no records do not count.
 */
export interface Span {
  readonly before: Offsets;
  readonly after: Offsets;
  /** The source has rewound since it read the batch, which will not be committed. */
  isVoid(): boolean;
}

/** Records that can be decoded, as a `SourceBatch` can. */
export interface Decodable {
  readonly length: number;
  decode(fields: readonly FieldRequest[] | undefined, verdicts: Verdicts): Promise<Frame>;
}

/** Each record's event time, in any unit, or NaN where it has none. Only a retriable error is thrown. */
export type EventTimes = (records: Decodable) => Promise<Float64Array>;

/** How a source with partitions must read them, for a history that spans them all. */
export interface SoleOwnership {
  /** Partitions are merged by these times or, without them, by the times at which the records were produced. */
  readonly eventTimes?: EventTimes;
}

export interface ReplayOptions extends SoleOwnership {
  /** An origin of `to` that is absent here is read from its oldest record, or as far back as `lookBack` asks. */
  readonly from: Offsets;
  /** Only these origins are read. */
  readonly to: Offsets;
  /** In the unit of `eventTimes`: records that are this much older than those just before `to` are of no use. */
  readonly lookBack?: number;
  /** Ends the replay by throwing the signal's reason. */
  readonly signal: AbortSignal;
}

export interface Replay<Batch> {
  /** About how many records there are to read, for the stream's status. Absent where the source cannot tell. */
  readonly records?: number;
  /** The origins of which some of the records that were asked for are gone. It may grow while `batches` is read. */
  readonly truncated: ReadonlySet<string>;
  /** In the order in which the stream reads them. Each has records, and a span whose origins are those of `to`. */
  readonly batches: AsyncIterable<Batch>;
}

/** A source's past. As with the source itself, outages of its server are waited out, and not thrown. */
export interface Log<Batch> {
  /** Whether equal record keys are expected in one origin, as in a single topic. */
  readonly partitionedByKey: boolean;

  /**
   * Asks that one scorer reads every partition, merged by time, or with undefined that scorers share them again. It may be
   * called before the source is opened, and then resolves at once. Otherwise it resolves when every batch that was read
   * under another assignment of partitions is committed or void.
   */
  requireSoleOwner(ownership: SoleOwnership | undefined): Promise<void>;

  /** The `after` of the last batch that was committed, or else where reading began. Undefined during a rebalance. */
  committed(): Offsets | undefined;

  /** The listener is called whenever reading begins or begins again, at `committed()`, before any batch is handed out. */
  onStart(listener: (offsets: Offsets) => void): void;

  /** Reads records again, beside the stream's own reading and without disturbing it. Several replays may overlap. */
  replay(options: ReplayOptions): Promise<Replay<Batch>>;

  /** Absent where the source's server cannot hold snapshots. */
  readonly snapshots?: SnapshotStore;
}

export interface SnapshotName {
  /** Identifies the windows that the state belongs to: hexadecimal digits. */
  readonly windows: string;
  /** The origin, where state is kept by partition. Otherwise empty. */
  readonly shard: string;
}

export interface StoredSnapshot {
  /** The plain JSON that it was written with. */
  readonly header: unknown;
  /** The chunks as they were written. It throws DATA_LOSS if any is missing or damaged. */
  read(signal: AbortSignal): AsyncIterable<Buffer>;
}

/** Holds the two newest snapshots of each name. Several writers, zombies among them, may use one name at once. */
export interface SnapshotStore {
  /** The snapshots that were written to their end, newest first. */
  list(name: SnapshotName, signal: AbortSignal): Promise<StoredSnapshot[]>;
  /** Takes chunks of any size, one at a time. If `chunks` or the write throws, the earlier snapshots stay as they were. */
  write(name: SnapshotName, header: unknown, chunks: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void>;
}
