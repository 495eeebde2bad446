import type { Failure } from '../core/index.ts';
import type { ByteSlices, FieldRequest, Frame, Output, Prediction, Row, RowIds, Verdicts } from '../frame/index.ts';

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
}

export interface ReadOptions {
  readonly maxRecords: number;
  /** Ends the wait for records: `next` then returns undefined. */
  readonly signal: AbortSignal;
}

/**
 * `committed`: the position is past the batch.
 * `rewound`: the source has gone back to its last committed position, after a rebalance or a commit of unknown outcome.
 * Every batch that it handed out before is void, and `next` gives whatever is still owed. Only the source can tell which
 * those are, so a void batch still comes to `commit`, which answers `rewound` at once, without calling `write`.
 */
export type CommitOutcome = 'committed' | 'rewound';

/**
 * Where records come from, and the keeper of the position in them.
 *
 * The loop calls `open` once, then `next` and `commit`, then `close`. Batches are committed one at a time, in the order
 * read, but `next` may run while the previous batch commits. A source rides out its own server's outages; whatever it
 * throws ends the stream.
 */
export interface Source {
  open(options: OpenOptions): Promise<void>;

  /** Waits for records. Undefined means that no more will come: the signal was raised, or a `once` run is drained. */
  next(options: ReadOptions): Promise<SourceBatch | undefined>;

  /**
   * Runs `write`, which hands the batch's results to the sinks, and advances the position only if it succeeds. That
   * order gives at least once. A source that shares a transaction with its sinks wraps both in it, for exactly once.
   * If `write` throws, the position stays, and the error is thrown on unless the source itself recovers by rewinding.
   */
  commit(batch: SourceBatch, write: () => Promise<void>): Promise<CommitOutcome>;

  /** For a source that cannot replay: stops reading, and gives what it still holds. A clean stop commits that last. */
  remainder?(): Promise<SourceBatch | undefined>;

  close(): Promise<void>;

  /** Records that could be read now, by origin, as last seen. It does no I/O. Lag with no batches is a stall. */
  lag?(): ReadonlyMap<string, number>;

  /** Warnings that still hold, for the stream's status. It does no I/O. */
  notices?(): readonly string[];
}

export interface OpenOptions {
  /** Read what is there now, and then end. */
  readonly once: boolean;
  /**
   * Start from these positions (as `positionsAfter` gave them), read every origin, and leave the position to
   * the caller. For a stream that stores its positions together with what it has learned.
   */
  readonly resumeFrom?: Positions;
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
 * Where results go. Calls never overlap. When `addBatch` resolves, the batch must be safe, or else be part of the
 * source's transaction. If it throws it is called again with back-off, and the position waits.
 */
export interface Sink<B = Batch> {
  open?(): Promise<void> | void;
  /** `batchId` counts up, but is only a label: see {@link Batch.ranges}. */
  addBatch(batchId: number, batch: B): Promise<void> | void;
  close?(): Promise<void> | void;

  /** Set by a sink that writes inside the source's transaction. It is not retried alone: the source rewinds instead. */
  readonly transactional?: boolean;
  /**
   * Called before the commit, while the previous batch may still be committing, so that encoding overlaps with waiting.
   * It returns the results that the sink can never take (by row of the batch), which become dead letters; `addBatch`
   * then gets the same batch, and leaves those rows out. It is called again before each retry of `addBatch`.
   */
  prepare?(batch: B): Promise<ReadonlyMap<number, Failure> | undefined>;
  /** For a sink that drops repeats: how many results it has really written since the last call. */
  takeWritten?(): number;
}

export type DeadLetterSink = Sink<DeadLetterBatch>;
