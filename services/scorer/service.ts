import { messageOf, ScorelineError, untilAborted } from '../../libs/core/index.ts';
import { parseStreamSpec, type StoredStream, type StreamSpec, streamDocuments } from '../../libs/engine/index.ts';
import { exposeStreams, type MetricsRegistry, type StreamStats } from '../../libs/monitor/index.ts';
import type { StoredDocument } from '../../libs/registry/index.ts';
import { Supervised, type SupervisedOptions, type Wanted } from './supervised.ts';

interface StreamFile {
  readonly value: StreamSpec;
  readonly baseDir: string;
}

export interface ScorerOptions extends SupervisedOptions {
  /** The folder that the paths of stored streams are relative to. */
  readonly dataDir: string;
  readonly metrics: MetricsRegistry;
  /** Streams that were given as files. One of these hides a stored stream of its name. */
  readonly files: readonly StreamFile[];
  readonly signal: AbortSignal;
}

/** Runs the streams that are given as files or stored through the API, and follows changes to the stored ones. */
export class ScorerService {
  readonly #options: ScorerOptions;
  readonly #running = new Map<string, Supervised>();
  /** By stream, the last of the changes that are being made to it in turn. */
  readonly #changes = new Map<string, Promise<void>>();
  readonly #files: StreamFile[];
  #stored: readonly StoredDocument<StoredStream>[] | undefined;

  constructor(options: ScorerOptions) {
    this.#options = options;
    this.#files = [...options.files];
    exposeStreams(options.metrics, () => this.readings());
  }

  readings(): StreamStats[] {
    return [...this.#running.values()].map((stream) => stream.snapshot().reading);
  }

  /** Runs one more stream, as if it had been given as a file. */
  add(file: StreamFile): void {
    if (this.#options.signal.aborted) return;
    this.#files.push(file);
    this.#reconcile(this.#wanted());
  }

  /** Once it knows its streams it stays ready, since it scores on while the registry is away. */
  checkReady(): void {
    if (!this.#stored) throw new ScorelineError('REGISTRY_UNAVAILABLE', 'The stored streams have not been read yet.');
  }

  /** Resolves when the signal has been raised and every stream has committed its last batch. */
  async run(): Promise<void> {
    const { registry, logger, signal } = this.#options;
    this.#reconcile(this.#wanted());
    const watch = streamDocuments(registry).watch(
      (stored) => {
        this.#stored = stored;
        this.#reconcile(this.#wanted());
      },
      { onError: (error) => logger.warn({}, `Cannot read the stored streams: ${messageOf(error)}`) },
    );
    await untilAborted(signal);
    await watch.stop();
    this.#reconcile(new Map());
    await Promise.all(this.#changes.values());
  }

  #wanted(): Map<string, Wanted> {
    const { dataDir, logger } = this.#options;
    const wanted = new Map<string, Wanted>();
    for (const { name, value } of this.#stored ?? []) {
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
    for (const { value: spec, baseDir } of this.#files)
      wanted.set(spec.name, { spec, baseDir, paused: false, confined: false });
    return wanted;
  }

  /** A stream that is slow to stop holds up only its own next change. */
  #reconcile(wanted: ReadonlyMap<string, Wanted>): void {
    for (const name of new Set([...this.#changes.keys(), ...wanted.keys()])) {
      const change = (this.#changes.get(name) ?? Promise.resolve()).then(async () => {
        await this.#apply(name, wanted.get(name));
        if (!wanted.has(name) && this.#changes.get(name) === change) this.#changes.delete(name);
      });
      this.#changes.set(name, change);
    }
  }

  async #apply(name: string, next: Wanted | undefined): Promise<void> {
    const running = this.#running.get(name);
    if (next && running?.runs(next)) return running.setPaused(next.paused);
    await running?.stop();
    if (next) this.#running.set(name, new Supervised(next, this.#options));
    else this.#running.delete(name);
  }
}
