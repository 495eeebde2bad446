import {
  backoff,
  type Failure,
  failureOf,
  type Logger,
  messageOf,
  pause,
  ScorelineError,
  untilRaised,
} from '../../libs/core/index.ts';
import { toJson } from '../../libs/frame/index.ts';
import { exposeStreams, type MetricsRegistry } from '../../libs/monitor/index.ts';
import type { StoredDocument } from '../../libs/registry/index.ts';
import { confineStreamSpec, parseStreamSpec, type StreamSpec } from './spec/stream.ts';
import { reportStatus } from './status.ts';
import { type StoredStream, streamDocuments } from './stored.ts';
import { Stream, type StreamOptions } from './stream.ts';

export interface ScorerOptions extends Pick<StreamOptions, 'registry' | 'brokers' | 'logger'> {
  /** The folder that the paths of stored streams are relative to. */
  readonly dataDir: string;
  readonly metrics: MetricsRegistry;
  /** Streams that were given as files. One of these hides a stored stream of its name. */
  readonly files: readonly { readonly value: StreamSpec; readonly baseDir: string }[];
  readonly signal: AbortSignal;
}

interface Wanted {
  readonly spec: StreamSpec;
  readonly baseDir: string;
  readonly paused: boolean;
  /** It came over HTTP, and so is held to the data folder. */
  readonly confined: boolean;
}

const FIRST_RESTART_MS = 500;
const MAX_RESTART_MS = 15_000;
/** A stream that ran this long before it failed starts again without the wait that earlier failures had built up. */
const HEALTHY_MS = 60_000;

/** Keeps one stream going. Its failures are its own: each is reported, and followed by a fresh start. */
class Supervised {
  readonly stream: Stream;
  readonly fingerprint: string;
  readonly #ending = new AbortController();
  readonly #finished: Promise<unknown>;
  #failure: Failure | undefined;

  constructor(wanted: Wanted, options: ScorerOptions) {
    this.fingerprint = toJson(wanted);
    this.stream = new Stream(wanted.spec, { ...options, baseDir: wanted.baseDir });
    if (wanted.paused) this.stream.state = 'paused';
    const failure = (): Failure | undefined => (this.stream.state === 'running' ? undefined : this.#failure);
    const reporting = reportStatus(options.registry, this.stream, this.#ending.signal, failure);
    this.#finished = Promise.all([reporting, wanted.paused || this.#keepRunning(wanted, options.logger)]);
  }

  async stop(): Promise<void> {
    this.#ending.abort();
    await this.#finished;
  }

  async #keepRunning({ spec, baseDir, confined }: Wanted, logger: Logger): Promise<void> {
    const { signal } = this.#ending;
    for (let failures = 0; !signal.aborted; failures++) {
      const start = performance.now();
      try {
        if (confined) await confineStreamSpec(spec, baseDir);
        await this.stream.run(signal);
      } catch (error) {
        this.stream.state = 'failed';
        if (messageOf(error) !== this.#failure?.message)
          logger.error(
            { stream: spec.name, code: failureOf(error).code },
            `The stream failed, and will be started again: ${messageOf(error)}`,
          );
        this.#failure = failureOf(error);
      }
      if (performance.now() - start > HEALTHY_MS) failures = 0;
      await pause(backoff(failures, FIRST_RESTART_MS, MAX_RESTART_MS), signal);
    }
  }
}

/** Runs the streams that are given as files or stored through the API, and follows changes to the stored ones. */
export class ScorerService {
  readonly #options: ScorerOptions;
  readonly #running = new Map<string, Supervised>();
  #listed = false;

  constructor(options: ScorerOptions) {
    this.#options = options;
    exposeStreams(options.metrics, () => [...this.#running.values()].map(({ stream }) => stream.reading()));
  }

  /** Once it knows its streams it stays ready, since it scores on while the registry is away. */
  checkReady(): void {
    if (!this.#listed) throw new ScorelineError('REGISTRY_UNAVAILABLE', 'The stored streams have not been read yet.');
  }

  /** Resolves when the signal has been raised and every stream has committed its last batch. */
  async run(): Promise<void> {
    const { registry, logger, signal } = this.#options;
    await this.#reconcile([]);
    const watch = streamDocuments(registry).watch(
      async (stored) => {
        await this.#reconcile(stored);
        this.#listed = true;
      },
      { onError: (error) => logger.warn({}, `Cannot read the stored streams: ${messageOf(error)}`) },
    );
    await untilRaised(signal);
    await watch.stop();
    await Promise.all([...this.#running.values()].map((running) => running.stop()));
  }

  #wanted(stored: readonly StoredDocument<StoredStream>[]): Map<string, Wanted> {
    const { files, dataDir, logger } = this.#options;
    const wanted = new Map<string, Wanted>();
    for (const { name, value } of stored) {
      try {
        wanted.set(name, {
          spec: parseStreamSpec(value.spec, name),
          baseDir: dataDir,
          paused: value.paused,
          confined: true,
        });
      } catch (error) {
        logger.error({ stream: name }, `This release cannot run the stored stream: ${messageOf(error)}`);
      }
    }
    for (const { value: spec, baseDir } of files)
      wanted.set(spec.name, { spec, baseDir, paused: false, confined: false });
    return wanted;
  }

  async #reconcile(stored: readonly StoredDocument<StoredStream>[]): Promise<void> {
    const wanted = this.#wanted(stored);
    await Promise.all(
      [...new Set([...this.#running.keys(), ...wanted.keys()])].map(async (name) => {
        const [running, next] = [this.#running.get(name), wanted.get(name)];
        if (running?.fingerprint === toJson(next)) return;
        await running?.stop();
        if (next) this.#running.set(name, new Supervised(next, this.#options));
        else this.#running.delete(name);
      }),
    );
  }
}
