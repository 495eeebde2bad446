import { createRequire } from 'node:module';
import { type Limit, quote, ScorelineError, Serial } from '../../core/index.ts';
import { memoryLimit } from '../../process/index.ts';
import type { OnnxModel } from '../format/model.ts';
import { ONNX_LIMITS } from '../limits.ts';
import { Refusal } from './batches.ts';
import type { RuntimePackage } from './messages.ts';
import { RuntimeStopped, RuntimeWorker } from './worker.ts';

const SETTING = 'SCORELINE_ONNX_RUNTIME';
/** An import opens its model several times over, and a thread takes most of a second to start. */
const IDLE_MS = 10_000;

/**
 * The thread that all of a process's models share, since each thread costs about 80 MB. It starts with the first call, and
 * again after it had to be ended. Sessions are then loaded again as they are used.
 */
export class Runtime {
  readonly runSeconds: Limit;
  readonly #package: RuntimePackage;
  readonly #turns = new Serial();
  #worker: RuntimeWorker | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(name: RuntimePackage, runSeconds: Limit = ONNX_LIMITS.runSeconds) {
    this.#package = name;
    this.runSeconds = runSeconds;
  }

  /** Does the work in its turn, on a thread that has loaded the session. A model that cannot be loaded is a plain error. */
  use<T>(session: number, model: Uint8Array, work: (worker: RuntimeWorker) => Promise<T>): Promise<T> {
    return this.#turns.run(async () => {
      const isShared = this.#worker?.alive === true;
      const worker = await this.#loaded(session, model)
        // The memory may have been taken by other sessions, which a new thread does not have.
        .catch((error) =>
          error instanceof RuntimeStopped && isShared ? this.#loaded(session, model) : Promise.reject(error),
        )
        .catch((cause) => {
          if (cause instanceof RuntimeStopped) throw new ScorelineError(cause.code, cause.message, { cause });
          if (!(cause instanceof Refusal)) throw cause;
          throw new ScorelineError('BAD_MODEL', `ONNX Runtime cannot load the model: ${cause.message}`, { cause });
        });
      return work(worker);
    });
  }

  /** Frees the session's memory, and soon after the last session the thread's. */
  release(session: number): void {
    const free = async (): Promise<void> => {
      const worker = this.#worker;
      if (!worker?.alive || !worker.sessions.delete(session)) return;
      await worker.call('release', { session }, this.runSeconds);
      if (worker.sessions.size === 0) this.#idle = setTimeout(() => worker.end(), IDLE_MS).unref();
    };
    // A failure has ended the thread, which frees the session too.
    this.#turns.run(free).catch(() => {});
  }

  async #loaded(session: number, model: Uint8Array): Promise<RuntimeWorker> {
    clearTimeout(this.#idle);
    if (!this.#worker?.alive) {
      const memoryBytes = (memoryLimit() * ONNX_LIMITS.memoryPercent.max) / 100;
      this.#worker = new RuntimeWorker({ runtime: this.#package, memoryBytes });
    }
    const worker = this.#worker;
    if (!worker.sessions.has(session)) await worker.call('load', { session, model }, ONNX_LIMITS.loadSeconds);
    worker.sessions.add(session);
    return worker;
  }
}

function isInstalled(name: RuntimePackage): boolean {
  try {
    createRequire(import.meta.url).resolve(name);
    return true;
  } catch {
    return false;
  }
}

/** The native runtime where the user has installed it. It cannot be interrupted, so it gets no model that might never end. */
export function packageFor({ allNodes, functions }: OnnxModel, env = process.env): RuntimePackage {
  const setting = env[SETTING] || 'auto';
  if (setting !== 'auto' && setting !== 'web')
    throw new ScorelineError('BAD_USAGE', `${SETTING} is ${quote(setting)}. Use one of: auto, web.`);
  const mightNotEnd = functions.length > 0 || allNodes.some(({ operator }) => operator === 'Loop');
  return setting === 'auto' && !mightNotEnd && isInstalled('onnxruntime-node') ? 'onnxruntime-node' : 'onnxruntime-web';
}

const shared = new Map<RuntimePackage, Runtime>();

export function sharedRuntime(model: OnnxModel): Runtime {
  const name = packageFor(model);
  const runtime = shared.get(name) ?? new Runtime(name);
  shared.set(name, runtime);
  return runtime;
}
