import { type Positions, positionsAfter, type SourceBatch } from '../connectors/index.ts';
import { ScorelineError } from '../core/index.ts';
import type { Documents, Lease, Registry } from '../registry/index.ts';

const FORMAT = 1;

/** What a stream remembers from one batch to the next: running totals, or a learner's weights. */
export interface State<Saved extends object> {
  /** Replaces all that is in memory. Undefined is the start, before any record. It throws if `saved` is of no use. */
  restore(saved: Saved | undefined): Promise<void> | void;
  /** The state after the last batch that the steps were given, as plain JSON that later batches do not change. */
  save(): Saved;
}

export interface CheckpointOptions<Saved extends object> {
  readonly registry: Registry;
  /** The registry's collection of documents, and the name in it. */
  readonly collection: 'checkpoints' | 'learners';
  readonly name: string;
  /** It must be held before the checkpoint is read, so that the previous holder can no longer write. */
  readonly lease: Lease;
  readonly state: State<Saved>;
  /** Discard what is stored, and start from nothing. */
  readonly reset: boolean;
  /** The message for a checkpoint that a later release wrote. */
  readonly newerFormat: string;
}

type Stored<Saved> = Saved & { readonly format: number; readonly positions: Positions };

/**
 * The one place where state is stored, restored and rewound. The state and the source's positions go to the registry in
 * one write, so they always agree, and only the holder of the lease can make that write.
 */
export class Checkpoint<Saved extends object> {
  readonly lease: Lease;
  /** What a reset discarded, if it could be read. */
  readonly discarded: Saved | undefined;
  readonly #documents: Documents<Stored<Saved>>;
  readonly #name: string;
  readonly #state: State<Saved>;
  #committed: Stored<Saved> | undefined;
  /** Stored, but the source has yet to finish the batch's commit. */
  #pending: Stored<Saved> | undefined;
  #rewound = false;

  private constructor(options: CheckpointOptions<Saved>, stored: Stored<Saved> | undefined) {
    this.lease = options.lease;
    this.discarded = options.reset ? stored : undefined;
    this.#documents = options.registry.documents(options.collection);
    this.#name = options.name;
    this.#state = options.state;
    this.#committed = options.reset ? undefined : stored;
  }

  /** Reads the checkpoint, and restores the state from it. */
  static async restore<Saved extends object>(options: CheckpointOptions<Saved>): Promise<Checkpoint<Saved>> {
    const { registry, collection, name, lease, state, reset, newerFormat } = options;
    const documents = registry.documents<Stored<Saved>>(collection);
    const stored = await documents.get(name).catch((error: unknown) => {
      // A reset is the way out of a checkpoint that cannot be read.
      if (!reset) throw error;
    });
    const checkpoint = new Checkpoint(options, stored?.value);
    if ((checkpoint.#committed?.format ?? FORMAT) > FORMAT) throw new ScorelineError('NEWER_FORMAT', newerFormat);
    await state.restore(checkpoint.#committed);
    if (reset) await documents.delete(name, { lease });
    return checkpoint;
  }

  /** The state as of the last commit. Undefined before the first. */
  get committed(): Saved | undefined {
    return this.#committed;
  }

  get positions(): Positions {
    return this.#committed?.positions ?? {};
  }

  /** Throws SUPERSEDED if another process has taken the stream over. */
  async confirmOwner(): Promise<void> {
    await this.lease.commit({ writes: [] });
  }

  /** Stores the state with the positions after `batch`. It can be retried. */
  async save(batch: SourceBatch): Promise<void> {
    const next = { format: FORMAT, ...this.#state.save(), positions: positionsAfter(this.positions, batch) };
    await this.#documents.put(this.#name, next, { lease: this.lease });
    this.#pending = next;
  }

  /** The batch that was saved last is committed. */
  advance(): void {
    this.#committed = this.#pending;
  }

  /** The source has gone back to the last commit. A batch may be in progress, so the state follows before the next. */
  rewind(): void {
    this.#rewound = true;
  }

  /** Called between batches. */
  async restoreIfRewound(): Promise<void> {
    if (!this.#rewound) return;
    this.#rewound = false;
    await this.#state.restore(this.#committed);
  }
}
