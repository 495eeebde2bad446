import type { AbortedTransaction } from '../requests/fetch.ts';

/**
 * Tells which batches of one fetched partition belong to aborted transactions. Give it every batch, in log order.
 *
 * kafkajs's filter delivers aborted records in three ways: it takes the broker's list to be sorted by first offset,
 * which it is not; it opens only one transaction for each record; and it takes any key of four zero bytes for an abort
 * marker. This filter follows the Java client, and knows a marker by its batch's control flag.
 */
export class AbortFilter {
  /** The aborted transactions not yet reached, the nearest last. */
  readonly #ahead: AbortedTransaction[];
  readonly #aborting = new Set<number>();

  constructor(aborted: readonly AbortedTransaction[]) {
    this.#ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  }

  /** Call this for each transactional batch of records, and `abortMarker` for each abort marker. */
  isAborted(producerId: number, lastOffset: number): boolean {
    this.#reach(lastOffset);
    return this.#aborting.has(producerId);
  }

  abortMarker(producerId: number, offset: number): void {
    this.#reach(offset);
    this.#aborting.delete(producerId);
  }

  #reach(offset: number): void {
    for (let next = this.#ahead.at(-1); next && next.firstOffset <= offset; next = this.#ahead.at(-1)) {
      this.#aborting.add(next.producerId);
      this.#ahead.pop();
    }
  }
}
