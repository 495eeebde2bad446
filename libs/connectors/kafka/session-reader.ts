import type { RecordDecoder } from '../../formats/index.ts';
import type { BatchSize, ConsumerOptions, ConsumerSession, Position } from '../../kafka/index.ts';
import type { Offsets, SoleOwnership } from '../log.ts';
import { KafkaBatch } from './batch.ts';
import { type BatchContents, contentsOf } from './batch-contents.ts';
import { Merger } from './merge/merger.ts';
import { type Bookmark, type Bookmarks, SpanTracker } from './spans.ts';

/** A batch that the stream has read and is to commit. */
export class SessionBatch extends KafkaBatch {
  readonly reader: SessionReader;
  /** The batch's sequence number in its session. */
  readonly number: number;
  /** The size of its records, after decompression. */
  readonly bytes: number;
  /** Absent for a batch with no records. */
  readonly bookmarks: Bookmarks | undefined;
  committing = false;

  constructor(contents: BatchContents, decoder: RecordDecoder, reader: SessionReader) {
    super(contents, decoder);
    this.reader = reader;
    this.number = reader.session.batchesRead++;
    this.bytes = contents.bytes;
    this.bookmarks = reader.spans.advance(this);
    if (!this.bookmarks) return;
    const { before, after } = this.bookmarks;
    this.span = () => ({ before: before.offsets(), after: after.offsets(), isVoid: () => this.#isVoid() });
  }

  #isVoid(): boolean {
    const { active, ended, batchesCommitted } = this.reader.session;
    // A commit that has begun may still finish while the partitions are being given up.
    return !active && this.number >= batchesCommitted && (ended.aborted || !this.committing);
  }
}

/** Cuts what one consumer session fetches into batches: in the order of arrival, or merged by time. */
export class SessionReader {
  readonly session: ConsumerSession;
  readonly spans: SpanTracker;
  readonly #decoder: RecordDecoder;
  readonly #options: ConsumerOptions;
  #committed: Bookmark;
  #ownership: SoleOwnership | undefined;
  #merger: Merger | undefined;

  constructor(session: ConsumerSession, start: readonly Position[], decoder: RecordDecoder, options: ConsumerOptions) {
    this.session = session;
    this.#decoder = decoder;
    this.#options = options;
    this.spans = new SpanTracker(this.#identified(start));
    this.#committed = this.spans.start;
  }

  get committed(): Offsets {
    return this.#committed.offsets();
  }

  get drained(): boolean {
    return this.session.fetcher.drained && (this.#merger?.empty ?? true);
  }

  /** For a standalone consumer, whose one session takes on the partitions that are added to its topics. */
  addPartitions(positions: readonly Position[]): void {
    this.spans.skip(this.#identified(positions));
    this.#merger?.addPartitions(positions);
    this.mergeFor(this.#ownership);
  }

  /** Merges the partitions from now on or, with undefined, stops merging. */
  mergeFor(ownership: SoleOwnership | undefined): void {
    this.#ownership = ownership;
    const { fetcher, ended } = this.session;
    if (ownership && !this.#merger && fetcher.partitions.length > 1)
      this.#merger = new Merger({ ...this.#options, fetcher, decoder: this.#decoder, signal: ended });
    if (ownership) this.#merger?.timeBy(ownership.eventTimes);
    this.#options.onChange();
  }

  /** Undefined if nothing can be handed out now. The consumer's `onChange` then says when to try again. */
  take(limits: BatchSize): SessionBatch | undefined {
    const contents = this.#takeContents(limits);
    return contents && new SessionBatch(contents, this.#decoder, this);
  }

  onCommitted({ endPositions, bookmarks }: SessionBatch): void {
    this.session.advance(endPositions);
    this.session.batchesCommitted++;
    this.#committed = bookmarks?.after ?? this.#committed;
  }

  #takeContents(limits: BatchSize): BatchContents | undefined {
    const { fetcher } = this.session;
    if (this.#merger) {
      if (this.#ownership) return this.#merger.take(limits);
      if (!this.#merger.empty) return this.#merger.flush(limits);
      this.#merger.close();
      this.#merger = undefined;
    }
    return fetcher.empty ? undefined : contentsOf(fetcher.take(limits));
  }

  /** An offset that another tool committed has no topic id. The fetcher takes it to be of the present topic. */
  #identified(positions: readonly Position[]): Position[] {
    const { topology } = this.#options.cluster;
    return positions.map((at) => ({ ...at, topicId: at.topicId ?? topology.idOf(at.topic) }));
  }
}
