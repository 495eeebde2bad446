import { backoff, type Failure, failureOf, type Logger, pause } from '../../libs/core/index.ts';
import { confineStreamSpec, reportStatus, type StreamSnapshot, type StreamSpec } from '../../libs/engine/index.ts';
import { toJson } from '../../libs/frame/index.ts';
import type { Registry } from '../../libs/registry/index.ts';
import { IsolatedStream } from './isolated.ts';

export interface DesiredStream {
  readonly spec: StreamSpec;
  readonly baseDir: string;
  readonly paused: boolean;
  /** The spec came over HTTP, and so is confined to the data folder. */
  readonly confined: boolean;
}

export interface SupervisorOptions {
  readonly registry: Registry;
  /** Where `registry` was opened. Each stream's process opens it again. */
  readonly registryLocation: string;
  readonly brokers: string;
  readonly logger: Logger;
}

const FIRST_RESTART_MS = 500;
const MAX_RESTART_MS = 15_000;
/** A stream that ran this long before it failed starts again without the wait that earlier failures had built up. */
const HEALTHY_MS = 60_000;

const fingerprint = ({ spec, baseDir, confined }: DesiredStream): string => toJson([spec, baseDir, confined]);

/**
 * Keeps one stream running: each failure is reported, and followed by a restart. The stream's counters and status
 * reports last through a pause. Calls to `setPaused` and `stop` must not overlap.
 */
export class StreamSupervisor {
  readonly #stream: IsolatedStream;
  readonly #desired: DesiredStream;
  readonly #logger: Logger;
  readonly #ended = new AbortController();
  readonly #reporting: Promise<void>;
  #run: { readonly ending: AbortController; readonly finished: Promise<void> } | undefined;
  #failure: Failure | undefined;

  constructor(desired: DesiredStream, { registry, registryLocation, brokers, logger }: SupervisorOptions) {
    const { spec, baseDir, paused } = desired;
    this.#desired = desired;
    this.#logger = logger;
    this.#stream = new IsolatedStream({ spec, baseDir, registry: registryLocation, brokers }, logger);
    if (paused) this.#stream.markNotRunning('paused');
    else this.#start();
    this.#reporting = reportStatus(registry, spec, () => this.snapshot(), this.#ended.signal);
  }

  snapshot(): StreamSnapshot {
    const { snapshot } = this.#stream;
    return snapshot.reading.state === 'running' ? snapshot : { ...snapshot, error: this.#failure ?? snapshot.error };
  }

  /** Whether it already supervises this very spec, paused or not. */
  runs(desired: DesiredStream): boolean {
    return fingerprint(desired) === fingerprint(this.#desired);
  }

  async setPaused(paused: boolean): Promise<void> {
    if (!paused) return this.#start();
    await this.#halt();
    this.#stream.markNotRunning('paused');
  }

  async stop(): Promise<void> {
    await this.#halt();
    await this.#stream.close();
    this.#ended.abort();
    await this.#reporting;
  }

  #start(): void {
    if (this.#run) return;
    const ending = new AbortController();
    this.#run = { ending, finished: this.#keepRunning(ending.signal) };
  }

  async #halt(): Promise<void> {
    this.#run?.ending.abort();
    await this.#run?.finished;
    [this.#run, this.#failure] = [undefined, undefined];
  }

  async #keepRunning(signal: AbortSignal): Promise<void> {
    const { spec, baseDir, confined } = this.#desired;
    for (let failures = 0; !signal.aborted; failures++) {
      const start = performance.now();
      try {
        if (confined) await confineStreamSpec(spec, baseDir);
        await this.#stream.run(signal);
      } catch (error) {
        this.#stream.markNotRunning('failed');
        const { code, message } = failureOf(error);
        const outcome = signal.aborted ? 'failed as it was stopping' : 'failed, and will be started again';
        if (message !== this.#failure?.message)
          this.#logger.error({ stream: spec.name, code }, `The stream ${outcome}: ${message}`);
        this.#failure = { code, message };
      }
      if (performance.now() - start > HEALTHY_MS) failures = 0;
      await pause(backoff(failures, FIRST_RESTART_MS, MAX_RESTART_MS), signal);
    }
  }
}
