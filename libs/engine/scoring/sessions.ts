import { within } from '../../core/index.ts';
import type { Sessions } from '../../ml/index.ts';
import { newSessions } from '../../runtimes/index.ts';
import { Abandoned } from '../retry.ts';

/** How long a stream that is stopping still waits for a runtime. It is well within the time that a stop may take. */
const STOP_GRACE_MS = 5000;

/** The sessions of every version that one run of a stream has loaded. */
export class StreamSessions {
  readonly #env: NodeJS.ProcessEnv | undefined;
  readonly #open = new Set<Sessions>();
  readonly #ending = new AbortController();
  #grace: NodeJS.Timeout | undefined;

  constructor(env: NodeJS.ProcessEnv | undefined) {
    this.#env = env;
  }

  /** For one version. */
  acquire(): Sessions {
    const sessions = newSessions(this.#ending.signal, this.#env);
    // A shadow may still be loading when the run ends.
    if (this.#ending.signal.aborted) void sessions.close();
    else this.#open.add(sessions);
    return sessions;
  }

  release(sessions: Sessions): void {
    void sessions.close().then(() => this.#open.delete(sessions));
  }

  /** The batch in progress is committed if its results come soon, and is otherwise abandoned. */
  stop(): void {
    this.#grace ??= setTimeout(() => this.#ending.abort(new Abandoned()), STOP_GRACE_MS).unref();
  }

  async close(): Promise<void> {
    clearTimeout(this.#grace);
    this.#ending.abort(new Abandoned());
    await within(STOP_GRACE_MS, Promise.all([...this.#open].map((sessions) => sessions.close())));
  }
}
