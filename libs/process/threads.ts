import { parentPort, Worker, workerData } from 'node:worker_threads';
import { type Failure, failureOf, ScorelineError } from '../core/index.ts';

type Report<Event, Result> = { event: Event } | { result: Result } | { failure: Failure };

export interface ThreadOptions<Event> {
  onEvent?(event: Event): void;
  /** Ends the thread wherever it is, and rejects with CANCELLED. */
  readonly cancel?: AbortSignal;
  /** Asks the thread's work to finish, by aborting the signal that it was given. */
  readonly stop?: AbortSignal;
}

/** Runs a module that calls {@link serveThread}. `module` is its URL without the extension. */
export function runThread<Input, Event, Result>(
  module: URL,
  input: Input,
  options: ThreadOptions<Event> = {},
): Promise<Result> {
  const { onEvent, cancel, stop } = options;
  const worker = new Worker(new URL(`${module.href}.js`), { workerData: input });
  const ended = new AbortController();
  const whenAborted = (signal: AbortSignal | undefined, act: () => void): void =>
    signal?.aborted ? act() : signal?.addEventListener('abort', act, { signal: ended.signal });

  return new Promise<Result>((resolve, reject) => {
    whenAborted(cancel, () => reject(new ScorelineError('CANCELLED', 'The work was cancelled.')));
    whenAborted(stop, () => worker.postMessage('stop'));
    worker.on('error', reject).on('exit', () => reject(new Error('A worker thread ended without a result')));
    worker.on('message', (report: Report<Event, Result>) => {
      if ('event' in report) onEvent?.(report.event);
      else if ('result' in report) resolve(report.result);
      else reject(new ScorelineError(report.failure.code, report.failure.message));
    });
  }).finally(() => {
    ended.abort();
    return worker.terminate();
  });
}

/** The thread's side of {@link runThread}. */
export function serveThread<Input, Event, Result>(
  work: (input: Input, emit: (event: Event) => void, stop: AbortSignal) => Promise<Result> | Result,
): void {
  const stop = new AbortController();
  const post = (report: Report<Event, Result>): void => parentPort?.postMessage(report);
  parentPort?.on('message', () => stop.abort());
  (async () => work(workerData, (event) => post({ event }), stop.signal))().then(
    // What the thread printed reaches the process only while the thread lives.
    (result) => process.stdout.write('', () => post({ result })),
    (error: unknown) => post({ failure: failureOf(error) }),
  );
}
