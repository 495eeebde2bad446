import { type Failure, failureOf, ScorelineError } from '../core/index.ts';
import { type Registry, type Rewind, RewindDetector, type VersionInfo, type Watch } from '../registry/index.ts';

/** The checksum counts too: a registry that has lost writes can give a version's number to another model. */
export type VersionId = Pick<VersionInfo, 'name' | 'version' | 'checksum'>;

export function isSameVersion(a: VersionId | undefined, b: VersionId): boolean {
  return a?.name === b.name && a.version === b.version && a.checksum === b.checksum;
}

export interface FollowerOptions<Served> {
  /** Loads a version, and makes it ready to score. It throws if the version cannot be served. */
  load(version: VersionId): Promise<Served>;
  onSwap?(next: Served, previous: Served): void;
  /** Called once for a version that cannot be served. */
  onFailure(error: unknown, version: VersionId, current: Served): void;
}

export interface WatchEvents {
  /** The registry cannot be read. The watch goes on. */
  onError(error: unknown): void;
  onRewind(rewind: Rewind): void;
}

/**
 * Holds the version that a reference such as `fraud@champion` stands for, in a scorer or in the API. The next version is
 * loaded and checked while the current one serves, and only then does `current` change. A caller reads `current` once for
 * each batch, so no batch sees two versions, and a version that fails to load is never seen.
 */
export class ModelFollower<Served extends VersionId> {
  readonly #options: FollowerOptions<Served>;
  #current: Served;
  #refused: { readonly version: VersionId; readonly failure: Failure } | undefined;
  #watch: Watch | undefined;

  constructor(first: Served, options: FollowerOptions<Served>) {
    this.#current = first;
    this.#options = options;
  }

  get current(): Served {
    return this.#current;
  }

  /** Why the version that is asked for is not the one being served. */
  get failure(): Failure | undefined {
    return this.#refused?.failure;
  }

  /** Swaps to the version, if it loads. It throws only retriable errors, such as an outage. Calls must not overlap. */
  async follow(version: VersionId): Promise<void> {
    const { load, onSwap, onFailure } = this.#options;
    const previous = this.#current;
    if (isSameVersion(this.#refused?.version, version)) return;
    try {
      if (!isSameVersion(previous, version)) {
        this.#current = await load(version);
        onSwap?.(this.#current, previous);
      }
      this.#refused = undefined;
    } catch (error) {
      if (error instanceof ScorelineError && error.retriable) throw error;
      this.#refused = { version, failure: failureOf(error) };
      onFailure(error, version, previous);
    }
  }

  /** Follows each change of the reference, until `stop`. */
  watch(registry: Registry, ref: string, { onError, onRewind }: WatchEvents): void {
    const rewinds = new RewindDetector(onRewind);
    rewinds.noteVersion(this.#current);
    this.#watch = registry.watch(ref, (version) => this.follow(version), { onError, rewinds });
  }

  async stop(): Promise<void> {
    await this.#watch?.stop();
  }
}
