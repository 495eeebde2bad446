import { createHash } from 'node:crypto';
import type { Failure } from '../../core/index.ts';
import { encodeJson } from '../../formats/index.ts';
import { type ByteSlices, idAt } from '../../frame/index.ts';
import type { Batch } from '../contract.ts';
import type { Span } from '../log.ts';

/** One batch's requests, one for each result, and what has become of them. It outlasts the batch's retries. */
export class Messages {
  readonly refused = new Map<number, Failure>();
  /** The rows that are neither accepted nor refused, in order. */
  readonly owed: Set<number>;
  readonly #batch: Batch;
  readonly #sender: string;
  readonly #bodies: ByteSlices;
  readonly #span: Span | undefined;

  /** `sender` sets this sink's ids apart from those of other sinks that send the same records. */
  constructor(batch: Batch, sender: string) {
    this.#batch = batch;
    this.#sender = sender;
    this.#bodies = encodeJson(batch.output);
    this.#span = batch.source.span?.();
    this.owed = new Set(this.#bodies.starts.keys());
  }

  /** The partitions have gone to another scorer, or will be read again, and so these results will be sent again anyway. */
  get isVoid(): boolean {
    return this.#span?.isVoid() ?? false;
  }

  bodyOf(row: number): Buffer {
    const { bytes, starts, ends } = this.#bodies;
    return bytes.subarray(starts[row], ends[row]);
  }

  /**
   * The idempotency key. It depends on where the record lies in its source, and not on its batch or its result, which a
   * replay may cut or score differently. An aggregate's row has no record, so it is known by its batch and its content.
   */
  idOf(row: number): string {
    const { source, sourceRows, ranges } = this.#batch;
    const hash = createHash('sha256').update(this.#sender);
    if (sourceRows) {
      const { identity = '' } = ranges[source.ids.prefixOf[sourceRows[row]]];
      hash.update(JSON.stringify([idAt(source.ids, sourceRows[row]), identity]));
    } else {
      hash.update(JSON.stringify(ranges.map(({ origin, identity, start, end }) => [origin, identity, start, end])));
      hash.update(this.bodyOf(row));
    }
    return `msg_${hash.digest('hex').slice(0, 32)}`;
  }

  /** Names a row in a message. */
  nameOf(row: number): string {
    const { source, sourceRows } = this.#batch;
    return sourceRows ? `record ${idAt(source.ids, sourceRows[row])}` : 'a row of the aggregate';
  }
}
