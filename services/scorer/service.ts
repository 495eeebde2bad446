import { messageOf, ScorelineError, untilAborted } from '../../libs/core/index.ts';
import { parseStreamSpec, type StoredStream, type StreamSpec, streamDocuments } from '../../libs/engine/index.ts';
import { exposeStreams, type MetricsRegistry, type StreamStats } from '../../libs/monitor/index.ts';
import type { StoredDocument } from '../../libs/registry/index.ts';
import { type DesiredStream, StreamSupervisor, type SupervisorOptions } from './supervisor.ts';

interface StreamFile {
  readonly value: StreamSpec;
  readonly baseDir: string;
}

export interface ScorerOptions extends SupervisorOptions {
  /** The folder that the paths of stored streams are relative to. */
  readonly dataDir: string;
  readonly metrics: MetricsRegistry;
  /** Streams that were given as files. Each overrides a stored stream of the same name. */
  readonly files: readonly StreamFile[];
  readonly signal: AbortSignal;
}

/** Runs the streams that are given as files or stored through the API, and follows changes to the stored ones. */
export class ScorerService {
  readonly #options: ScorerOptions;
  readonly #running = new Map<string, StreamSupervisor>();
  /** By stream, the last in its queue of changes. */
  readonly #changes = new Map<string, Promise<void>>();
  readonly #files: StreamFile[];
  #stored: readonly StoredDocument<StoredStream>[] | undefined;

  constructor(options: ScorerOptions) {
    this.#options = options;
    this.#files = [...options.files];
    exposeStreams(options.metrics, () => this.stats());
  }

  stats(): StreamStats[] {
    return [...this.#running.values()].map((stream) => stream.snapshot().reading);
  }

  /** Runs one more stream, as if it had been given as a file. */
  add(file: StreamFile): void {
    if (this.#options.signal.aborted) return;
    this.#files.push(file);
    this.#reconcile(this.#desired());
  }

  /** Once the scorer knows its streams it stays ready, since it goes on scoring while the registry is away. */
  checkReady(): void {
    if (!this.#stored) throw new ScorelineError('REGISTRY_UNAVAILABLE', 'The stored streams have not been read yet.');
  }

  /** Resolves when the signal has been aborted and every stream has committed its last batch. */
  async run(): Promise<void> {
    const { registry, logger, signal } = this.#options;
    this.#reconcile(this.#desired());
    const watch = streamDocuments(registry).watch(
      (stored) => {
        this.#stored = stored;
        this.#reconcile(this.#desired());
      },
      { onError: (error) => logger.warn({}, `Cannot read the stored streams: ${messageOf(error)}`) },
    );
    await untilAborted(signal);
    await watch.stop();
    this.#reconcile(new Map());
    await Promise.all(this.#changes.values());
  }

  #desired(): Map<string, DesiredStream> {
    const { dataDir, logger } = this.#options;
    const desired = new Map<string, DesiredStream>();
    for (const { name, value } of this.#stored ?? []) {
      try {
        desired.set(name, {
          spec: parseStreamSpec(value.spec, name),
          baseDir: dataDir,
          paused: value.paused,
          confined: true,
        });
      } catch (error) {
        logger.error({ stream: name }, `This release cannot run the stored stream: ${messageOf(error)}`);
      }
    }
    for (const { value: spec, baseDir } of this.#files)
      desired.set(spec.name, { spec, baseDir, paused: false, confined: false });
    return desired;
  }

  /** A stream that is slow to stop holds up only its own next change. */
  #reconcile(desired: ReadonlyMap<string, DesiredStream>): void {
    for (const name of new Set([...this.#changes.keys(), ...desired.keys()])) {
      const change = (this.#changes.get(name) ?? Promise.resolve()).then(async () => {
        await this.#apply(name, desired.get(name));
        if (!desired.has(name) && this.#changes.get(name) === change) this.#changes.delete(name);
      });
      this.#changes.set(name, change);
    }
  }

  async #apply(name: string, next: DesiredStream | undefined): Promise<void> {
    const running = this.#running.get(name);
    if (next && running?.runs(next)) return running.setPaused(next.paused);
    await running?.stop();
    if (next) this.#running.set(name, new StreamSupervisor(next, this.#options));
    else this.#running.delete(name);
  }
}
