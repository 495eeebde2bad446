import type { Batch, Sink } from '../connectors/index.ts';
import { type Failure, ScorelineError } from '../core/index.ts';
import { Verdicts } from '../frame/index.ts';
import type { Rows } from './step.ts';

/** A sink, and the query that decides what it gets. */
export interface Route<S = Sink> {
  readonly query: {
    /** Marks the rows that it drops or fails in `rows.verdicts`, which are this route's own copy. */
    apply(rows: Rows): Batch;
  };
  readonly sink: S;
  /** For messages, where a stream has several: such as `sinks[1] (webhook)`. */
  readonly name?: string;
}

/** One route's share of one micro-batch. */
export class Delivery {
  readonly sink: Sink;
  readonly name: string | undefined;
  readonly results: Batch;
  readonly verdicts: Verdicts;
  readonly #refused = new Set<number>();

  constructor({ query, sink, name }: Route, rows: Rows) {
    this.name = name;
    this.sink = sink;
    // A copy, so that a row that this route leaves out still reaches the other routes, and still counts towards drift.
    this.verdicts = rows.verdicts.copy();
    this.results = query.apply({ ...rows, verdicts: this.verdicts });
  }

  /** How many of the results the sink can take. */
  get length(): number {
    return this.results.length - this.#refused.size;
  }

  /** Lets the sink encode the results. The records whose results it can never take are failed. */
  async encode(): Promise<void> {
    const { sink, results } = this;
    this.#refuse(results.length > 0 ? await sink.prepare?.(results) : undefined);
  }

  /** Writes the results, outside any transaction. */
  async write(batchId: number): Promise<void> {
    await this.sink.addBatch(batchId, this.results);
    this.#refuse(this.sink.refusedIn?.(this.results));
  }

  #refuse(refused: ReadonlyMap<number, Failure> | undefined): void {
    const { results, verdicts } = this;
    for (const [row, { code, message }] of refused ?? []) {
      // A group's total is no single record's fault, so there is no dead letter to write, and to go on would lose it.
      if (!results.sourceRows)
        throw new ScorelineError(code, `The sink cannot take a row of the aggregate: ${message}`);
      verdicts.fail(results.sourceRows[row], code, this.name ? `${this.name}: ${message}` : message);
      this.#refused.add(row);
    }
  }
}

/** What became of each record in the end. It has failed if any route failed it, and is dropped if every route dropped it. */
export function finalVerdicts(rows: Rows, deliveries: readonly Delivery[]): Verdicts {
  if (deliveries.length <= 1) return deliveries[0]?.verdicts ?? rows.verdicts;
  const final = new Verdicts(rows.verdicts.length);
  for (const { verdicts } of deliveries)
    for (const [row, { code, message }] of verdicts.failures()) final.fail(row, code, message);
  for (let row = 0; row < final.length; row++)
    if (!deliveries.some(({ verdicts }) => verdicts.isLive(row))) final.drop(row);
  return final;
}
