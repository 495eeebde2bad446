import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { describeLimit, type Limit, messageOf, ScorelineError } from '../../core/index.ts';
import { PACKAGE_ROOT } from '../../process/index.ts';
import { ONNX_LIMITS } from '../limits.ts';
import { Refusal } from './batches.ts';
import type { Calls, Reply, Request, ThreadSettings } from './messages.ts';

/** A thread runs compiled code, even when its parent runs from the source. */
const THREAD = join(PACKAGE_ROOT, 'dist/libs/onnx/runtime/thread.js');
const TICK_MS = 100;

/** The thread was ended during a call: it took too long or too much memory, or the runtime crashed. */
export class RuntimeStopped extends ScorelineError {}

/** One life of the runtime's thread. It takes one call at a time, and keeps the process alive only during a call. */
export class RuntimeWorker {
  /** The sessions that it has loaded. */
  readonly sessions = new Set<number>();
  readonly #worker: Worker;
  readonly #settings: ThreadSettings;
  #onReply: ((reply: Reply) => void) | undefined;
  #alive = true;

  constructor(settings: ThreadSettings) {
    this.#settings = settings;
    // The process's own flags, such as --input-type, can be wrong for a thread.
    this.#worker = new Worker(THREAD, { workerData: settings, execArgv: [] });
    const ended = (fatal: string): void => {
      this.#alive = false;
      this.#onReply?.({ fatal, outOfMemory: false });
    };
    this.#worker
      .on('message', (reply: Reply) => this.#onReply?.(reply))
      .on('error', (error) => ended(messageOf(error)))
      .on('exit', () => ended('its thread ended'))
      .unref();
  }

  get alive(): boolean {
    return this.#alive;
  }

  /** Throws a {@link Refusal}, or {@link RuntimeStopped}. */
  async call<Name extends keyof Calls>(
    name: Name,
    input: Parameters<Calls[Name]>[0],
    seconds: Limit,
  ): Promise<Awaited<ReturnType<Calls[Name]>>> {
    const reply = await this.#ask({ name, input }, seconds.max * 1000);
    if (reply && 'result' in reply) return reply.result as Awaited<ReturnType<Calls[Name]>>;
    if (reply && 'refusal' in reply) throw new Refusal(reply.refusal);
    this.end();
    if (!reply) throw new RuntimeStopped('LIMIT_EXCEEDED', `The model ran over the limit of ${describeLimit(seconds)}`);
    const { runtime, memoryBytes } = this.#settings;
    const advice = runtime === 'onnxruntime-node' ? '. Set SCORELINE_ONNX_RUNTIME=web to do without it' : '';
    if (!reply.outOfMemory) throw new RuntimeStopped('BAD_MODEL', `${runtime} failed: ${reply.fatal}${advice}`);
    const limit = describeLimit(ONNX_LIMITS.memoryPercent);
    throw new RuntimeStopped(
      'LIMIT_EXCEEDED',
      `The model needs more than ${Math.round(memoryBytes / 2 ** 20)} MB, which is the limit of ${limit}`,
    );
  }

  end(): void {
    this.#alive = false;
    // Ending a thread takes a new hold on the process, and native code may be slow to notice.
    void this.#worker.terminate();
    this.#worker.unref();
  }

  /** Undefined if no reply comes in time. */
  #ask(request: Request, milliseconds: number): Promise<Reply | undefined> {
    return new Promise((resolve) => {
      this.#worker.postMessage(request);
      // Ticks are counted, and no clock is read, so that a pause of this thread or of the machine is not the model's fault.
      let waited = 0;
      const timer = setInterval(() => {
        waited += TICK_MS;
        if (waited > milliseconds) settle(undefined);
      }, TICK_MS);
      const settle = (reply: Reply | undefined): void => {
        clearInterval(timer);
        this.#onReply = undefined;
        resolve(reply);
      };
      this.#onReply = settle;
    });
  }
}
