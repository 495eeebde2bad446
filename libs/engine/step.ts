import type { SourceBatch } from '../connectors/index.ts';
import { Frame, type NumberColumn, type Output, type TextColumn, Verdicts } from '../frame/index.ts';
import type { Explain } from '../models/index.ts';
import { BatchDecoder } from './batch-decoder.ts';

/** A micro-batch on its way through the steps. Each part has a row for every record, live or not. */
export interface Rows {
  /** The records as the source read them. A step decodes the fields that it needs. */
  readonly input: BatchDecoder;
  /** The columns that later steps and the routes' expressions can name. */
  readonly frame: Frame;
  /** What a route that selects nothing sends to its sink. */
  readonly output: Output;
  readonly verdicts: Verdicts;
  /** After a model that has one, if a query names it: `_score`. It is not in `frame`, so that `*` leaves it out. */
  readonly score?: NumberColumn;
  /** After a model: the explanations of the rows that are live in `wanted`. */
  explain?(wanted: Verdicts, explain: Explain): TextColumn;
}

/**
 * One thing that a stream does to each micro-batch, now or after a wait. Steps run in order, on one batch at a time, and
 * never on an empty batch. A step that remembers earlier batches also implements `State`, and the engine does the rest.
 */
export interface Step<R extends Rows = Rows> {
  /**
   * Marks the rows that it drops or fails, and removes none. After a retriable error this step alone is called again,
   * with back-off, so it must change no state before it can throw such an error.
   */
  apply(rows: R): Promise<R> | R;
  /** Called once, when the source and the sinks have been closed. */
  close?(): Promise<void> | void;
}

/** What the first step is given: every row is live, and no column is decoded. */
export function undecodedRows(batch: SourceBatch): Rows {
  const frame = new Frame(batch.length);
  return {
    input: new BatchDecoder(batch),
    frame,
    output: { shape: 'flat', ids: batch.ids, values: frame },
    verdicts: new Verdicts(batch.length),
  };
}
