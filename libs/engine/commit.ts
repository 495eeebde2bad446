import type {
  Commit,
  CommitOutcome,
  DeadLetter,
  DeadLetterSink,
  OfSystem,
  Sink,
  Source,
  SourceBatch,
  TransactionalSink,
} from '../connectors/index.ts';
import type { Checkpoint } from './checkpoint.ts';
import { deadLetterBatch, deadLettersOf } from './results.ts';
import { ifRetriable, type Retrier, unlessFatal } from './retry.ts';
import { type Delivery, finalVerdicts } from './route.ts';
import type { Rows } from './step.ts';

export interface CommitParts {
  readonly source: Source;
  readonly deadLetters: DeadLetterSink;
  /** For a stream whose positions are stored in the registry, with its state. */
  readonly checkpoint?: Checkpoint<object>;
}

/** A batch that has been through the steps and the routes. */
export interface Routed {
  readonly rows: Rows;
  readonly deliveries: readonly Delivery[];
}

export interface CommitResult {
  readonly outcome: CommitOutcome;
  /** Records that a filter left out. */
  readonly dropped: number;
  readonly letters: readonly DeadLetter[];
}

const NO_RECORDS = { dropped: 0, letters: [] };
/** For a source that stores no position. */
const NO_POSITION: Commit = { finish: async () => 'committed' };

/** The sink's transactional side, if the commit has a transaction that the sink can join. */
function joining<B>({ transaction }: Commit, { transactional }: Sink<B>): TransactionalSink<B> | undefined {
  return transaction && transactional?.system === transaction.system ? transactional : undefined;
}

/**
 * The one place where a position advances. Each batch's commit runs in this order: results, dead letters, the checkpoint,
 * the source's position. A crash between two of these repeats the batch, and loses nothing: that is at least once.
 *
 * A sink that joins the source's transaction only stages its records, and they are stored in one atomic step with the
 * position: that is exactly once. Such a sink is never retried alone, since the outcome of a failed transaction may be
 * unknown. The source rewinds to whatever was committed, and the state goes back with it.
 */
export class Committer {
  readonly #parts: CommitParts;
  readonly #retrier: Retrier;
  #nextBatchId = 0;

  constructor(parts: CommitParts, retrier: Retrier) {
    this.#parts = parts;
    this.#retrier = retrier;
  }

  /** `routed` is absent for a batch with no records, which only advances a position. Calls must not overlap. */
  async commit(batch: SourceBatch, routed: Routed | undefined): Promise<CommitResult> {
    const { source, checkpoint } = this.#parts;
    const commit = source.beginCommit ? source.beginCommit(batch) : NO_POSITION;
    const result = commit ? await this.#run(commit, batch, routed) : { outcome: 'rewound' as const, ...NO_RECORDS };
    if (result.outcome === 'committed') checkpoint?.advance();
    else checkpoint?.rewind();
    return result;
  }

  async #run(commit: Commit, batch: SourceBatch, routed: Routed | undefined): Promise<CommitResult> {
    const { checkpoint } = this.#parts;
    try {
      const staged: OfSystem[] = [];
      const records = routed ? await this.#write(commit, routed, staged) : NO_RECORDS;
      if (checkpoint) await this.#retrier.run('The checkpoint', ifRetriable, () => checkpoint.save(batch));
      return { outcome: await commit.finish(staged), ...records };
    } finally {
      commit.release?.();
    }
  }

  /** Hands the results and the dead letters to their sinks. The sinks that join the transaction add to `staged`. */
  async #write(
    commit: Commit,
    { rows, deliveries }: Routed,
    staged: OfSystem[],
  ): Promise<Omit<CommitResult, 'outcome'>> {
    const batchId = this.#nextBatchId++;
    this.#retrier.throwIfClosed();
    const write = async (delivery: Delivery): Promise<OfSystem[]> => {
      const transactional = joining(commit, delivery.sink);
      if (!transactional) await this.#deliver(batchId, delivery);
      return transactional && delivery.length > 0 ? [await transactional.stage(delivery.results)] : [];
    };
    // Side by side, so that a batch takes as long as its slowest sink.
    staged.push(...(await Promise.all(deliveries.map(write))).flat());

    // Only now, since a failed attempt can teach a sink of more results that it cannot take.
    const verdicts = finalVerdicts(rows, deliveries);
    const letters = deadLettersOf(rows.input.batch, verdicts);
    this.#retrier.throwIfClosed();
    if (letters.length > 0) {
      const { deadLetters } = this.#parts;
      const failed = deadLetterBatch(rows.input.batch, letters);
      const transactional = joining(commit, deadLetters);
      if (transactional) staged.push(await transactional.stage(failed));
      else await this.#retrier.run('The dead-letter sink', unlessFatal, () => deadLetters.addBatch(batchId, failed));
    }
    return { dropped: verdicts.dropped, letters };
  }

  async #deliver(batchId: number, delivery: Delivery): Promise<void> {
    let attempts = 0;
    await this.#retrier.run(delivery.name ?? 'The sink', unlessFatal, async () => {
      if (attempts++ > 0) await delivery.encode();
      if (delivery.length > 0 && !this.#retrier.closed) await delivery.write(batchId);
    });
  }
}
