import type { Positions, SourceBatch } from '../contract.ts';
import type { Log, Offsets, Replay, ReplayOptions, Span } from '../log.ts';
import { offsetsOf } from './offsets.ts';
import { type FileReading, FileReplay } from './replay.ts';

/** A file source's past. Positions become offsets only when they are asked for, so a stream with no history pays nothing. */
export class FileLog implements Log<SourceBatch> {
  readonly partitionedByKey = false;
  readonly #reading: FileReading;
  readonly #listeners: ((offsets: Offsets) => void)[] = [];
  /** After the last batch with records that was read. */
  #read: Positions = {};
  #committed: Positions | undefined;

  constructor(reading: FileReading) {
    this.#reading = reading;
  }

  /** The stream's lease already makes its scorer the only one. */
  async requireSoleOwner(): Promise<void> {}

  committed(): Offsets | undefined {
    return this.#committed && offsetsOf(this.#committed);
  }

  onStart(listener: (offsets: Offsets) => void): void {
    this.#listeners.push(listener);
  }

  async replay(options: ReplayOptions): Promise<Replay<SourceBatch>> {
    return new FileReplay(this.#reading, options);
  }

  start(positions: Positions): void {
    [this.#read, this.#committed] = [positions, positions];
    for (const listener of this.#listeners) listener(offsetsOf(positions));
  }

  /** Call it for every batch that has records, in order. It gives the batch's `span`. */
  noteRead(after: Positions): () => Span {
    const before = this.#read;
    this.#read = after;
    return () => ({ before: offsetsOf(before), after: offsetsOf(after), isVoid: () => false });
  }

  noteCommitted(batch: SourceBatch): void {
    if (batch.length > 0) this.#committed = batch.positions?.();
  }
}
