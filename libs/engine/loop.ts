import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Batch, DeadLetter, SourceBatch } from '../connectors/index.ts';
import { type Logger, pause, within } from '../core/index.ts';
import { type CommitParts, Committer, type Routed } from './commit.ts';
import { Abandoned, ifRetriable, Retrier } from './retry.ts';
import { Delivery, type Route } from './route.ts';
import { type Rows, type Step, undecodedRows } from './step.ts';
import { Watchdog } from './watchdog.ts';

/** A batch that is past its commit, and will not come again. */
export interface Committed {
  readonly rows: Rows;
  /** One for each route. */
  readonly results: readonly Batch[];
  readonly letters: readonly DeadLetter[];
  /** Results that the sink took. With several sinks: records that are neither dropped nor dead letters. */
  readonly written: number;
  /** Results that each sink took. */
  readonly writtenBySink: readonly number[];
  /** Records that a filter left out. */
  readonly dropped: number;
  /** When the source handed the batch over, in milliseconds since 1970. */
  readonly readAt: number;
  readonly queryMs: number;
  readonly encodeMs: number;
  readonly commitMs: number;
}

export interface LoopEvents {
  onCommit?(committed: Committed): void;
  /** `written` counts the results that stay written all the same, in sinks that will leave them out of the replay. */
  onRewind?(written: number): void;
  onRetry?(error: unknown): void;
  /** Whether long work that batches wait for, such as a restore, has moved on since the last call. That is no stall. */
  hasProgressed?(): boolean;
}

/** The source and the sinks are open already, and the caller closes them. */
export interface LoopOptions extends CommitParts, LoopEvents {
  readonly steps: readonly Step[];
  readonly routes: readonly Route[];
  readonly maxRecords: number;
  /** The least time from the start of one batch to the start of the next, unless the source has rewound. */
  readonly intervalMs?: number;
  readonly stallTimeoutMs: number;
  /** Ends the loop, after the batches in progress have been committed. */
  readonly signal: AbortSignal;
  readonly logger: Logger;
}

/**
 * A batch this large means a backlog, and the next is scored while it commits. Below it the loop waits for the commit
 * first: a batch read early would hold only the first few records, and make the rest wait through a second commit.
 */
const BACKLOG_RECORDS = 2000;
/** Within the 30 s that Kubernetes allows by default between SIGTERM and SIGKILL. */
const STOP_GRACE_MS = 20_000;

type Prepared = Routed & Pick<Committed, 'readAt' | 'queryMs' | 'encodeMs'>;

/** Reads, processes and commits micro-batches, until the source ends or the signal is aborted. */
export function runLoop(options: LoopOptions): Promise<void> {
  return new Loop(options).run();
}

class Loop {
  readonly #options: LoopOptions;
  /** Aborted when no more batches are to be read. */
  readonly #ending = new AbortController();
  readonly #watchdog: Watchdog;
  readonly #retrier: Retrier;
  readonly #committer: Committer;
  /** Resolves with whether the source rewound. It never rejects, since nothing may be waiting on it yet. */
  #committing = Promise.resolve(false);
  #failure: { error: unknown } | undefined;
  #batchesInProgress = 0;
  #awaitingRecords = false;

  constructor(options: LoopOptions) {
    this.#options = options;
    const isBehind = (): boolean => [...(options.source.lag?.().values() ?? [])].some((records) => records > 0);
    const hasWork = (): boolean =>
      this.#batchesInProgress > 0 || this.#ending.signal.aborted || (this.#awaitingRecords && isBehind());
    const hasProgressed = (): boolean =>
      [options.hasProgressed?.(), ...options.routes.map(({ sink }) => sink.takeProgress?.())].includes(true);
    this.#watchdog = new Watchdog(options.stallTimeoutMs, () => !hasProgressed() && hasWork());
    this.#retrier = new Retrier(options.logger, (error) => {
      this.#watchdog.recordCause(error);
      options.onRetry?.(error);
    });
    this.#committer = new Committer(options, this.#retrier);
  }

  async run(): Promise<void> {
    const { signal, source } = this.#options;
    const stop = (): void => {
      this.#watchdog.shortenDeadline(STOP_GRACE_MS);
      this.#ending.abort();
      // A source that cannot replay would lose an abandoned batch, so its retries go on until the watchdog ends them.
      if (!source.remainder) this.#giveUpWaits();
    };
    signal.addEventListener('abort', stop);
    if (signal.aborted) stop();
    const finished = this.#readAll()
      .catch((error: unknown) => this.#fail(error))
      .then(() => this.#committing);
    try {
      await Promise.race([finished, this.#watchdog.stalled]);
    } catch (error) {
      this.#fail(error);
    } finally {
      signal.removeEventListener('abort', stop);
      this.#watchdog.stop();
      this.#retrier.close();
    }
    if (this.#failure && !(this.#failure.error instanceof Abandoned)) throw this.#failure.error;
  }

  #fail(error: unknown): void {
    // The first error is reported. An abandoned batch is no error, and must not hide a later one.
    if (!this.#failure || this.#failure.error instanceof Abandoned) this.#failure = { error };
    this.#ending.abort();
    this.#giveUpWaits();
  }

  #giveUpWaits(): void {
    this.#retrier.stopRetrying();
    for (const { sink } of this.#options.routes) sink.onStopping?.();
  }

  async #readAll(): Promise<void> {
    const { source, checkpoint, maxRecords, intervalMs } = this.#options;
    const { signal } = this.#ending;
    while (!signal.aborted) {
      this.#awaitingRecords = true;
      const batch = await source.next({ maxRecords, signal });
      this.#awaitingRecords = false;
      if (!batch) {
        // The source looked drained, but if the last commit rewinds it, there are records to read again.
        if (await this.#awaitCommit()) continue;
        break;
      }
      const startedAt = performance.now();
      await this.#submit(batch);
      // A checkpoint must hold the state after its own batch, so the next batch may not change the state meanwhile.
      if (checkpoint || batch.length < Math.min(maxRecords, BACKLOG_RECORDS)) await this.#committing;
      if (intervalMs && batch.length > 0) await this.#awaitTrigger(startedAt + intervalMs);
    }
    const last = this.#failure ? undefined : await source.remainder?.();
    if (last) await this.#submit(last);
  }

  /** A rewind ends the wait. The watchdog is idle while the loop waits, and would miss a stream that only ever rewinds. */
  async #awaitTrigger(dueAt: number): Promise<void> {
    const leftMs = (): number => Math.max(0, dueAt - performance.now());
    const commitEnded = await within(leftMs(), this.#committing);
    if (commitEnded && !(await this.#committing)) await pause(leftMs(), this.#ending.signal);
  }

  /** Processes a batch, and starts its commit once the previous commit has ended. */
  async #submit(batch: SourceBatch): Promise<void> {
    const { checkpoint } = this.#options;
    this.#batchesInProgress++;
    if (checkpoint) await checkpoint.restoreIfRewound();
    const prepared = batch.length > 0 ? await this.#prepare(batch) : undefined;
    await this.#awaitCommit();
    // To commit this batch after the previous one has failed would move the position past both.
    if (!this.#failure) this.#committing = this.#commit(batch, prepared);
  }

  /** Gives whether the source rewound. */
  async #awaitCommit(): Promise<boolean> {
    const rewound = await this.#committing;
    this.#committing = Promise.resolve(false);
    return rewound;
  }

  async #prepare(batch: SourceBatch): Promise<Prepared> {
    const { steps, routes } = this.#options;
    const readAt = Date.now();
    await this.#yieldToCommit();
    let rows = undecodedRows(batch);
    for (const step of steps) rows = await this.#retrier.run('Reading a batch', ifRetriable, () => step.apply(rows));

    const queryStart = performance.now();
    const deliveries = routes.map((route) => new Delivery(route, rows));
    const queryMs = performance.now() - queryStart;
    await this.#yieldToCommit();

    const encodeStart = performance.now();
    for (const delivery of deliveries) await this.#retrier.run('Encoding', ifRetriable, () => delivery.encode());
    return { rows, deliveries, readAt, queryMs, encodeMs: performance.now() - encodeStart };
  }

  /** A commit is several round trips on this same thread. This gives it a turn to send its next request. */
  async #yieldToCommit(): Promise<void> {
    if (this.#batchesInProgress > 1) await nextTurn();
  }

  /** Gives whether the source rewound. */
  async #commit(batch: SourceBatch, prepared: Prepared | undefined): Promise<boolean> {
    const { onCommit, onRewind } = this.#options;
    const start = performance.now();
    try {
      const { outcome, ...records } = await this.#committer.commit(batch, prepared);
      const deliveries = prepared?.deliveries ?? [];
      const rewound = outcome === 'rewound';
      const writtenBySink = deliveries.map(({ sink, length }) => sink.takeWritten?.() ?? (rewound ? 0 : length));
      const passed = rewound ? 0 : batch.length - records.dropped - records.letters.length;
      const written = deliveries.length > 1 ? passed : (writtenBySink[0] ?? 0);
      if (rewound) {
        onRewind?.(written);
        return true;
      }
      this.#watchdog.progress();
      const results = deliveries.map((delivery) => delivery.results);
      if (prepared)
        onCommit?.({ ...prepared, ...records, results, written, writtenBySink, commitMs: performance.now() - start });
    } catch (error) {
      this.#fail(error);
    } finally {
      this.#batchesInProgress--;
    }
    return false;
  }
}
