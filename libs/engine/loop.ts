import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Batch, DeadLetter, DeadLetterSink, Sink, Source, SourceBatch } from '../connectors/index.ts';
import { backoff, type Logger, messageOf, pause, ScorelineError, within } from '../core/index.ts';
import type { Verdicts } from '../frame/index.ts';
import { deadLetterBatch, failRefused, lettersOf } from './batch.ts';
import { Watchdog } from './watchdog.ts';

/** What became of a batch's records. */
export interface Processed {
  readonly verdicts: Verdicts;
  readonly results: Batch;
}

export interface Processor<P extends Processed = Processed> {
  /** It is called again, with back-off, after a retriable error, so it must change no state before it can throw one. */
  process(batch: SourceBatch): Promise<P>;
  /** Stores the state that the batch left, once the sinks have its results. The next batch waits for it. */
  checkpoint?(batch: SourceBatch): Promise<void>;
}

/** A batch that is past its commit, and will not come again. */
export interface Committed<P extends Processed = Processed> {
  readonly processed: P;
  readonly letters: readonly DeadLetter[];
  /** Results that the sink took. */
  readonly written: number;
  /** When the source handed the batch over, in milliseconds since 1970. */
  readonly readAt: number;
  readonly encodeMs: number;
  readonly commitMs: number;
}

export interface LoopOptions<P extends Processed> {
  /** The source and sinks are open already, and the caller closes them. */
  readonly source: Source;
  readonly processor: Processor<P>;
  readonly sink: Sink;
  readonly deadLetters: DeadLetterSink;
  readonly maxRecords: number;
  /** The least time from the start of one batch to the start of the next, unless the source has rewound. */
  readonly intervalMs?: number;
  readonly stallTimeoutMs: number;
  /** Ends the loop, after the batch in hand has been committed. */
  readonly signal: AbortSignal;
  readonly logger: Logger;
  onCommit?(committed: Committed<P>): void;
  onRewind?(): void;
  onRetry?(error: unknown): void;
}

/**
 * A batch this large means a backlog, and the next is scored while it commits. Below it the loop waits for the commit
 * first: a batch read early would hold only the first few records, and make the rest wait through a second commit.
 */
const BACKLOG_RECORDS = 2000;
const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 5000;
/** Within the 30 s that Kubernetes allows by default between SIGTERM and SIGKILL. */
const STOP_GRACE_MS = 20_000;

type Prepared<P extends Processed> = Omit<Committed<P>, 'commitMs'>;

/** Ends the work on a batch when the stream stops. The position stays, so nothing is lost. */
class Abandoned extends Error {}

const isRetriable = (error: unknown): boolean => error instanceof ScorelineError && error.retriable;
/** Any error from a sink is retried, unless it says that it cannot succeed. */
const sinkMayRecover = (error: unknown): boolean => !(error instanceof ScorelineError) || error.retriable;

/** Runs micro-batches until the source ends or the signal is raised. This is the one place where a position advances. */
export function runLoop<P extends Processed>(options: LoopOptions<P>): Promise<void> {
  return new Loop(options).run();
}

class Loop<P extends Processed> {
  readonly #options: LoopOptions<P>;
  /** Raised when no more batches are to be read. */
  readonly #ending = new AbortController();
  /** Raised when a step that fails is no longer to be retried. */
  readonly #abandoning = new AbortController();
  readonly #watchdog: Watchdog;
  /** Settles with whether the source rewound. It never rejects, since nothing may be waiting on it yet. */
  #committing = Promise.resolve(false);
  #failure: { error: unknown } | undefined;
  #batchesInHand = 0;
  #reading = false;
  #returned = false;
  #batchId = 0;

  constructor(options: LoopOptions<P>) {
    this.#options = options;
    const isBehind = (): boolean => [...(options.source.lag?.().values() ?? [])].some((records) => records > 0);
    const hasWork = (): boolean =>
      this.#batchesInHand > 0 || this.#ending.signal.aborted || (this.#reading && isBehind());
    this.#watchdog = new Watchdog(options.stallTimeoutMs, hasWork);
  }

  async run(): Promise<void> {
    const { signal, source } = this.#options;
    const stop = (): void => {
      this.#watchdog.hurry(STOP_GRACE_MS);
      this.#ending.abort();
      // A source that cannot replay would lose an abandoned batch, so its retries go on until the watchdog ends them.
      if (!source.remainder) this.#abandoning.abort();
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
      this.#returned = true;
    }
    if (this.#failure && !(this.#failure.error instanceof Abandoned)) throw this.#failure.error;
  }

  #fail(error: unknown): void {
    // The first error is the one to report, but an abandoned batch is no error, and must not hide one.
    if (!this.#failure || this.#failure.error instanceof Abandoned) this.#failure = { error };
    this.#ending.abort();
    this.#abandoning.abort();
  }

  async #readAll(): Promise<void> {
    const { source, processor, maxRecords, intervalMs } = this.#options;
    const { signal } = this.#ending;
    while (!signal.aborted) {
      this.#reading = true;
      const batch = await source.next({ maxRecords, signal });
      this.#reading = false;
      if (!batch) {
        // The source looked drained, but a rewind under the last commit leaves it owing records again.
        if (await this.#settle()) continue;
        break;
      }
      const startedAt = performance.now();
      await this.#submit(batch);
      if (processor.checkpoint || batch.length < Math.min(maxRecords, BACKLOG_RECORDS)) await this.#committing;
      if (intervalMs && batch.length > 0) await this.#awaitTrigger(startedAt + intervalMs);
    }
    const last = this.#failure ? undefined : await source.remainder?.();
    if (last) await this.#submit(last);
  }

  /** A rewind ends the wait. The watchdog rests while the loop waits, and would miss a stream that only ever rewinds. */
  async #awaitTrigger(dueAt: number): Promise<void> {
    const leftMs = (): number => Math.max(0, dueAt - performance.now());
    const commitEnded = await within(leftMs(), this.#committing);
    if (commitEnded && !(await this.#committing)) await pause(leftMs(), this.#ending.signal);
  }

  /** Scores a batch, and starts its commit once the one before has ended. */
  async #submit(batch: SourceBatch): Promise<void> {
    this.#batchesInHand++;
    const prepared = batch.length > 0 ? await this.#prepare(batch) : undefined;
    await this.#settle();
    // To commit this batch after the one before has failed would move the position past both.
    if (!this.#failure) this.#committing = this.#commit(batch, prepared);
  }

  async #settle(): Promise<boolean> {
    const rewound = await this.#committing;
    this.#committing = Promise.resolve(false);
    return rewound;
  }

  async #prepare(batch: SourceBatch): Promise<Prepared<P>> {
    const { processor } = this.#options;
    const readAt = Date.now();
    await this.#letCommitProceed();
    const processed = await this.#retry('Reading a batch', isRetriable, () => processor.process(batch));
    await this.#letCommitProceed();
    const encodeStart = performance.now();
    const encoded = await this.#retry('Encoding', isRetriable, () => this.#encode(batch, processed));
    return { processed, ...encoded, readAt, encodeMs: performance.now() - encodeStart };
  }

  /** The results that the sink can never take become dead letters. */
  async #encode(batch: SourceBatch, { results, verdicts }: P): Promise<Pick<Prepared<P>, 'written' | 'letters'>> {
    const refused = results.length > 0 ? await this.#options.sink.prepare?.(results) : undefined;
    if (refused) failRefused(results, refused, verdicts);
    return { written: results.length - (refused?.size ?? 0), letters: lettersOf(batch, verdicts) };
  }

  /** A commit is several round trips on this same thread. Between steps of work, it gets a turn to send the next. */
  async #letCommitProceed(): Promise<void> {
    if (this.#batchesInHand > 1) await nextTurn();
  }

  async #commit(batch: SourceBatch, prepared: Prepared<P> | undefined): Promise<boolean> {
    const { source, processor, onCommit, onRewind } = this.#options;
    const start = performance.now();
    let written: Prepared<P> | undefined;
    try {
      const outcome = await source.commit(batch, async () => {
        if (prepared) written = await this.#write(batch, prepared);
        if (processor.checkpoint) await this.#retry('The checkpoint', isRetriable, () => processor.checkpoint?.(batch));
      });
      if (outcome === 'rewound') {
        onRewind?.();
        return true;
      }
      this.#watchdog.progress();
      if (written) onCommit?.({ ...written, commitMs: performance.now() - start });
    } catch (error) {
      this.#fail(error);
    } finally {
      this.#batchesInHand--;
    }
    return false;
  }

  /** Gives the batch as it was written, since a failure can teach the sink of more results that it cannot take. */
  async #write(source: SourceBatch, prepared: Prepared<P>): Promise<Prepared<P>> {
    const { sink, deadLetters } = this.#options;
    const { processed } = prepared;
    const batchId = this.#batchId++;
    let [latest, attempts] = [prepared, 0];
    await this.#deliver('The sink', sink, async () => {
      if (attempts++ > 0) latest = { ...prepared, ...(await this.#encode(source, processed)) };
      if (latest.written > 0 && !this.#returned) await sink.addBatch(batchId, processed.results);
    });
    if (this.#returned) throw new Abandoned();
    if (latest.letters.length > 0) {
      const letters = deadLetterBatch(source, latest.letters);
      await this.#deliver('The dead-letter sink', deadLetters, () => deadLetters.addBatch(batchId, letters));
    }
    return latest;
  }

  async #deliver<B>(what: string, sink: Sink<B>, add: () => Promise<void> | void): Promise<void> {
    await this.#retry(what, sink.transactional ? () => false : sinkMayRecover, add);
  }

  async #retry<T>(what: string, mayRecover: (error: unknown) => boolean, action: () => Promise<T> | T): Promise<T> {
    // A step that stalled can still end later, when the caller has closed the sinks and may have started another run.
    if (this.#returned) throw new Abandoned();
    const { signal } = this.#abandoning;
    for (let attempt = 0; ; attempt++) {
      try {
        return await action();
      } catch (error) {
        if (!mayRecover(error)) throw error;
        this.#watchdog.blame(error);
        this.#options.onRetry?.(error);
        this.#options.logger.warn({ attempt: attempt + 1 }, `${what} failed, and will be retried: ${messageOf(error)}`);
        await pause(backoff(attempt, FIRST_RETRY_MS, MAX_RETRY_MS), signal);
        if (signal.aborted) throw new Abandoned();
      }
    }
  }
}
