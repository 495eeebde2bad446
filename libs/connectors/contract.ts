import type { Failure } from '../core/index.ts';
import type { ByteSlices, FieldRequest, Frame, Output, Prediction, Row, RowIds, Verdicts } from '../frame/index.ts';
import type { Log, Span } from './log.ts';

/**
 * The records of one partition or file that a batch holds: from `start` up to, but not including, `end`. Their ids are
 * `<origin>:<number>`, with the same numbers.
 */
export interface SourceRange {
  /** `topic:partition`, or a file's name. */
  readonly origin: string;
  /**
   * Tells this data from other data that had the same origin, such as a topic that was deleted and made again. Numbers
   * can be compared only within one identity. Absent where the source cannot tell, as on Kafka before 2.8.
   */
  readonly identity?: string;
  readonly start: number;
  readonly end: number;
  /** The origin has no more records, as when a file has been read to its end. */
  readonly final?: boolean;
}

/** How far a source has been read, by origin. */
export type Positions = Readonly<Record<string, number>>;

/** Records as a source read them, not yet decoded. It may have no records, and only advance a position. */
export interface SourceBatch {
  readonly length: number;
  readonly ranges: readonly SourceRange[];
  /** It has one prefix for each range, in the same order. */
  readonly ids: RowIds;
  /** When each record was produced, in milliseconds since 1970, where the source knows. */
  readonly timestamps?: Float64Array;

  /** One row per record, with the given fields or else all. It may be called more than once, as for a shadow model. */
  decode(fields: readonly FieldRequest[] | undefined, verdicts: Verdicts): Promise<Frame>;
  /** The record as it arrived, for its dead letter. */
  original(row: number): Buffer | null;
  /** Each record's key, where the source has keys. */
  readonly keys?: ByteSlices;
  /** Every position after this batch, from a source whose ranges do not tell it all. Use `positionsAfter`. */
  positions?(): Positions;
  /** From a source that has a `log`, for a batch that has records. */
  span?(): Span;
}

export interface ReadOptions {
  readonly maxRecords: number;
  /** Ends the wait for records: `next` then returns undefined. */
  readonly signal: AbortSignal;
}

/**
 * Where records come from.
 *
 * The engine calls `open` once, then `next` and `beginCommit`, then `close`. Batches are committed one at a time, in the
 * order read, but `next` may run while the previous batch commits. A source retries through its own server's outages;
 * whatever it throws ends the stream.
 */
export interface Source {
  open(options: OpenOptions): Promise<void>;

  /** Waits for records. Undefined means that no more will come: the signal was aborted, or a `once` run is drained. */
  next(options: ReadOptions): Promise<SourceBatch | undefined>;

  /**
   * Called before any of the batch's results is written. Undefined means that the source has rewound since it read the
   * batch, which is therefore void. A source that stores no position and never rewinds needs no such method.
   */
  beginCommit?(batch: SourceBatch): Commit | undefined;

  /** For a source that cannot replay: stops reading, and gives what it still holds. A clean stop commits that last. */
  remainder?(): Promise<SourceBatch | undefined>;

  close(): Promise<void>;

  /** The source's connection to its server, which the stream's sinks on the same system may use too. */
  readonly connection?: OfSystem;

  /** Set by a source that can read its records again. */
  readonly log?: Log<SourceBatch>;

  /** Records that could be read now, by origin, as last seen. It does no I/O. Lag with no batches is a stall. */
  lag?(): ReadonlyMap<string, number>;

  /** Totals since the source was opened, for the stream's metrics. It does no I/O. */
  counters?(): SourceCounters;

  /** Warnings that still hold, for the stream's status. It does no I/O. */
  notices?(): readonly string[];
}

export interface SourceCounters {
  readonly rebalances: number;
  /** The time for which the server's quotas have held the stream back. */
  readonly throttledMs: number;
}

export interface OpenOptions {
  /** Read what is there now, and then end. */
  readonly once: boolean;
  /**
   * Start from these positions (as `positionsAfter` gave them), read every origin, and store no position. For a stream
   * that stores its positions in a checkpoint, together with its state.
   */
  readonly resumeFrom?: Positions;
  /** A source that has partitions reports here which of them it reads. */
  readonly listener?: PartitionListener;
}

/** A rewind revokes every partition, and then assigns those that are still the source's. Closing reports nothing. */
export interface PartitionListener {
  /** Called before any record of these partitions is handed out, with the offset that each is read from. */
  onAssigned(offsets: ReadonlyMap<string, number>): void;
  /** The batches of these partitions that are not committed by now are void. */
  onRevoked(origins: readonly string[]): void;
}

/** Something that only the connectors of one system can look into. The engine hands it from one of them to another. */
export interface OfSystem {
  /** For example, `kafka`. */
  readonly system: string;
}

/**
 * `committed`: the position is past the batch.
 * `rewound`: the source has gone back to its last committed position, after a rebalance or a commit of unknown outcome.
 * Every batch that it handed out before is void, and `next` gives the records that are still owed.
 */
export type CommitOutcome = 'committed' | 'rewound';

/** The source's part in the commit of one batch. The engine calls `finish` at most once, and then always `release`. */
export interface Commit {
  /** Set when the position is stored in a transaction, which the sinks of this system then join. */
  readonly transaction?: OfSystem;
  /** Stores the position after the batch, in one atomic step with what the sinks that joined have staged. */
  finish(staged: readonly OfSystem[]): Promise<CommitOutcome>;
  /** If `finish` was not called, the position stays. */
  release?(): void;
}

/** The results of one micro-batch. */
export interface Batch {
  readonly length: number;
  /** After a crash the same records can come again in other batches. Drop repeats by these, or by record id. */
  readonly ranges: readonly SourceRange[];
  /** The results as plain objects, made on request. */
  records(): (Prediction | Row)[];
  /** The same results as columns. */
  readonly output: Output;
  readonly source: SourceBatch;
  /** The row of `source` that each result came from. Absent for aggregates. */
  readonly sourceRows?: Int32Array;
  /** For an aggregate of this batch alone: its results from only these rows of `source`. Absent for running totals. */
  aggregateOf?(rows: Int32Array): Output;
  /** For an aggregate with `groupBy`: each result's group, as the key for a sink that has keys. */
  readonly keys?: ByteSlices;
}

export interface DeadLetter extends Failure {
  readonly id: string;
  /** The record's row in the batch's `source`. */
  readonly row: number;
}

/** A dead letter outside Kafka. The record is as it arrived: text, or else Base64 where it is not UTF-8. */
export type DeadLetterRecord = { id: string; error: Failure; record?: string; recordBase64?: string };

export interface DeadLetterBatch {
  readonly letters: readonly DeadLetter[];
  readonly source: SourceBatch;
  /** The letters with their records, as plain objects, made on request. */
  records(): DeadLetterRecord[];
}

/**
 * Where results go. The engine calls `open`, then `addBatch` for each batch that has results, then `close`. Calls to
 * `addBatch` never overlap.
 */
export interface Sink<B = Batch> {
  open?(): Promise<void> | void;
  /**
   * When it resolves, the batch must be durable. If it throws it is called again with back-off, and the position waits.
   * `batchId` counts up, but is only a label: see {@link Batch.ranges}.
   */
  addBatch(batchId: number, batch: B): Promise<void> | void;
  close?(): Promise<void> | void;

  /** Set by a sink that can write inside the transaction of a source on the same system. */
  readonly transactional?: TransactionalSink<B>;
  /**
   * Called before the commit, while the previous batch may still be committing, so that encoding overlaps with waiting.
   * It returns the results that the sink can never take (by row of the batch), which become dead letters; `addBatch`
   * then gets the same batch, and leaves those rows out. It is called again before each retry of `addBatch`.
   */
  prepare?(batch: B): Promise<ReadonlyMap<number, Failure> | undefined>;
  /** For a sink whose server says which results it refuses: called once `addBatch` has resolved. Those become dead letters. */
  refusedIn?(batch: B): ReadonlyMap<number, Failure> | undefined;
  /** For a sink that takes long over a batch: whether it has moved on since the last call. That is no stall. */
  takeProgress?(): boolean;
  /** The stream is ending, and the batch in hand will come again. A slow `addBatch` should soon throw SINK_FAILED. */
  onStopping?(): void;
  /** For a sink that drops repeats: how many results it has really written since the last call. */
  takeWritten?(): number;
}

export interface TransactionalSink<B> extends OfSystem {
  /**
   * Called in place of `addBatch`. It sends nothing: what it returns goes to {@link Commit.finish}. It is never retried,
   * since a transaction that fails makes the source rewind.
   */
  stage(batch: B): Promise<OfSystem>;
}

export type DeadLetterSink = Sink<DeadLetterBatch>;
