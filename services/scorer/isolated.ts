import { hasCode, type Logger, ScorelineError } from '../../libs/core/index.ts';
import type { StreamSnapshot, StreamState } from '../../libs/engine/index.ts';
import { StreamRecorder } from '../../libs/monitor/index.ts';
import { Subprocess } from '../../libs/process/index.ts';
import { durationMs } from '../../libs/spec/index.ts';
import type { StreamCalls, StreamSetup } from './stream-process.ts';

/** Once told to stop, a stream may block its event loop for this long… */
const STOPPING_STALL_MS = 5000;
/** …and take this long in all: enough for a Kafka transaction to time out, and within the chart's grace period. */
const STOP_MS = 45_000;

type Setup = Omit<StreamSetup, 'earlier'>;

/** A stream in a process of its own, so that it can spin, crash or run out of memory alone. Its counters outlast the process. */
export class IsolatedStream {
  readonly #setup: Setup;
  readonly #logger: Logger;
  #process: Subprocess<StreamCalls, StreamSnapshot> | undefined;
  #snapshot: StreamSnapshot;
  #running = false;

  constructor(setup: Setup, logger: Logger) {
    const { name } = setup.spec;
    this.#setup = setup;
    this.#logger = logger;
    const reading = { stream: name, state: 'starting', counters: new StreamRecorder().counters };
    this.#snapshot = { at: Date.now(), reading, uses: [], results: [], letters: [], notices: [] };
  }

  /** As of the process's last heartbeat. */
  get snapshot(): StreamSnapshot {
    return this.#snapshot;
  }

  /** A stream that is not running serves no model and owns no partition, whatever its last heartbeat said. */
  markNotRunning(state: StreamState): void {
    const { reading, results, letters } = this.#snapshot;
    const { stream, counters, accuracy } = reading;
    const idle = { stream, state, counters, accuracy, lag: [], models: [], failing: [], drift: [] };
    this.#snapshot = { at: Date.now(), reading: idle, uses: [], results, letters, notices: [] };
  }

  /** As `Stream.run`. */
  async run(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    const stallMs = durationMs(this.#setup.spec.stallTimeout);
    const child = this.#process?.alive ? this.#process : this.#spawn(stallMs);
    let deadline: NodeJS.Timeout | undefined;
    const stop = (): void => {
      child.allowStall(Math.min(stallMs, STOPPING_STALL_MS));
      deadline = setTimeout(() => child.end('STALLED', `did not stop within ${STOP_MS / 1000} s.`), STOP_MS);
      // If the process has ended, the run reports that.
      child.call('stop', undefined).catch(() => {});
    };
    signal.addEventListener('abort', stop);
    this.markNotRunning('starting');
    this.#running = true;
    try {
      await child.call('run', { ...this.#setup, earlier: this.#snapshot });
    } catch (error) {
      // Work that hung, or failed in an unforeseen way, may still hold memory or wake up later.
      if (!(error instanceof ScorelineError) || hasCode(error, 'STALLED')) await child.end();
      throw error;
    } finally {
      this.#running = false;
      signal.removeEventListener('abort', stop);
      clearTimeout(deadline);
      child.allowStall(stallMs);
    }
  }

  async close(): Promise<void> {
    await this.#process?.end();
  }

  #spawn(stallMs: number): Subprocess<StreamCalls, StreamSnapshot> {
    this.#process = new Subprocess(new URL('./stream-process', import.meta.url), {
      subject: 'The stream',
      logger: this.#logger,
      fields: { stream: this.#setup.spec.name },
      stallMs,
      onStatus: (snapshot) => {
        if (this.#running) this.#snapshot = snapshot;
      },
    });
    return this.#process;
  }
}
