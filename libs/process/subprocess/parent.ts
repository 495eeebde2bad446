import { type ChildProcess, fork } from 'node:child_process';
import { describeLimit, type ErrorCode, failureOf, type Logger, ScorelineError } from '../../core/index.ts';
import { PROCESS_LIMITS } from '../limits.ts';
import { MEMORY_SETTING, MIB, memoryLimit } from './memory.ts';
import { type Calls, HEARTBEAT_MS, type ToChild, type ToParent } from './messages.ts';
import { usage } from './usage.ts';

export interface SubprocessOptions<Status> {
  /** Starts the message of a failure, as in "The stream". */
  readonly subject: string;
  readonly logger: Logger;
  /** Identifies the subprocess, in the log line of its crash. */
  readonly fields?: Record<string, unknown>;
  /** The subprocess is killed once its event loop has been blocked for this long. */
  readonly stallMs: number;
  /** In bytes. By default, {@link memoryLimit}. */
  readonly memory?: number;
  onStatus?(status: Status): void;
  /** Answers the subprocess's `askParent`. */
  answer?(question: never): Promise<unknown>;
}

/** The subprocess ended during a call. Another call may have been the cause. */
export class SubprocessEnded extends ScorelineError {}

/** Node takes a while to start, and longer when many start together. */
const START_MS = 120_000;
/** A heartbeat may be this late before it counts as a stall, since the machine may be busy. */
const LATE_MS = 1000;
/** The heap's share of the memory limit. The collector then works hard before garbage alone could pass the limit. */
const HEAP_SHARE = 2 / 3;
/** The share of the memory limit that may wait to be printed. */
const UNWRITTEN_SHARE = 1 / 8;
/** How V8 and Node start the many lines that they print when memory runs out. */
const OUT_OF_MEMORY = /\n?<--- Last few GCs --->|FATAL ERROR: .*(?:out of memory|Allocation failed)/;

/**
 * A child process that serves calls. However it fails, its pending calls are rejected with a coded error.
 * A worker thread could not promise that: V8 ends the whole process when one large allocation passes a thread's heap limit.
 */
export class Subprocess<Served extends Calls<Served>, Status = never> {
  readonly #child: ChildProcess;
  readonly #options: SubprocessOptions<Status>;
  readonly #memory: number;
  readonly #calls = new Map<number, { resolve(result: never): void; reject(error: Error): void }>();
  readonly #exited: Promise<void>;
  #lastId = 0;
  #stallMs: number;
  #silentMs = 0;
  #started = false;
  #cpuSeconds = 0;
  #unwritten = 0;
  #ending: SubprocessEnded | undefined;

  /** `module` calls `serveParent`, and is given as its URL without the extension. */
  constructor(module: URL, options: SubprocessOptions<Status>) {
    this.#options = options;
    this.#stallMs = options.stallMs;
    this.#memory = options.memory ?? memoryLimit();
    const heapMb = Math.floor((this.#memory * HEAP_SHARE) / MIB);
    const child = fork(new URL(`${module.href}.js`), {
      execArgv: [`--max-old-space-size=${heapMb}`],
      serialization: 'advanced',
      // An inherited pipe would be made blocking, for this process too.
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    this.#child = child;
    child.on('message', (message: ToParent<Status>) => this.#receive(message));
    child.on('error', ({ message }) => this.#kill('IO_FAILED', `could not be given a process: ${message}`));
    child.stdout?.on('data', (bytes: Buffer) => this.#relay(process.stdout, bytes));
    child.stderr?.setEncoding('utf8').on('data', (text: string) => this.#relayErrors(text));
    this.#exited = this.#watch();
  }

  get alive(): boolean {
    return this.#ending === undefined;
  }

  async call<Name extends keyof Served & string>(
    name: Name,
    input: Parameters<Served[Name]>[0],
  ): Promise<Awaited<ReturnType<Served[Name]>>> {
    if (this.#ending) throw this.#ending;
    const id = ++this.#lastId;
    this.#send({ type: 'call', id, name, input });
    return new Promise<never>((resolve, reject) => this.#calls.set(id, { resolve, reject }));
  }

  /** Changes how long the subprocess's event loop may be blocked. */
  allowStall(milliseconds: number): void {
    this.#stallMs = milliseconds;
  }

  /** Kills the subprocess, and resolves once it has exited. Pending calls fail with this code and reason. */
  end(code: ErrorCode = 'CANCELLED', reason = 'was cancelled.'): Promise<void> {
    this.#kill(code, reason);
    return this.#exited;
  }

  #send(message: ToChild): void {
    // A failure to send means that the process is ending, which is reported with its cause.
    if (this.#child.connected) this.#child.send(message, () => {});
  }

  #kill(code: ErrorCode, reason: string): void {
    this.#ending ??= new SubprocessEnded(code, `${this.#options.subject} ${reason}`);
    if (this.#child.pid !== undefined) this.#child.kill('SIGKILL');
  }

  #outOfMemory(limit: 'own' | 'shared'): void {
    const reason =
      limit === 'own'
        ? `ran out of its ${Math.round(this.#memory / MIB)} MB of memory. Give it less at a time, or raise ${MEMORY_SETTING}.`
        : `used the most memory when the service went over the limit of ${describeLimit(PROCESS_LIMITS.sharedMemoryPercent)}.`;
    this.#kill('LIMIT_EXCEEDED', reason);
  }

  /** Output that waits for a slow reader is held by this process, so it has a limit of its own. */
  #relay(to: NodeJS.WriteStream, output: Uint8Array | string, written?: () => void): void {
    if (this.#unwritten > this.#memory * UNWRITTEN_SHARE) {
      this.#kill('LIMIT_EXCEEDED', 'printed much more than was read from it.');
      return;
    }
    this.#unwritten += output.length;
    to.write(output, (error) => {
      this.#unwritten -= output.length;
      if (!error) written?.();
    });
  }

  #relayErrors(text: string): void {
    if (!this.alive) return;
    const at = text.search(OUT_OF_MEMORY);
    this.#relay(process.stderr, at < 0 ? text : text.slice(0, at));
    if (at >= 0) this.#outOfMemory('own');
  }

  #receive(message: ToParent<Status>): void {
    const { logger, fields, onStatus, answer } = this.#options;
    // A sink's own code can send anything on this channel.
    switch (message?.type) {
      case 'heartbeat':
        // No other message counts, since a loop that never yields can still print.
        this.#silentMs = 0;
        this.#started = true;
        usage.cpuSeconds += message.cpuSeconds - this.#cpuSeconds;
        this.#cpuSeconds = message.cpuSeconds;
        if (message.status !== undefined) onStatus?.(message.status);
        break;
      case 'log':
        logger.child(message.bindings)[message.level](message.fields, message.message);
        break;
      case 'question':
        answer?.(message.question as never).then(
          (given) => this.#send({ type: 'answer', id: message.id, answer: given }),
          (error: unknown) => this.#send({ type: 'answer', id: message.id, failure: failureOf(error) }),
        );
        break;
      case 'print':
        this.#relay(process.stdout, message.bytes, () => this.#send({ type: 'printed' }));
        break;
      case 'crash':
        if (this.alive)
          logger.error({ ...fields, stack: message.stack }, `An error was not caught: ${message.failure.message}`);
        this.#kill(
          message.failure.code === 'INTERNAL' ? 'CRASHED' : message.failure.code,
          `met an error that nothing caught: ${message.failure.message}`,
        );
        break;
      case 'result':
        this.#calls.get(message.id)?.resolve(message.result as never);
        this.#calls.delete(message.id);
        break;
      case 'failure': {
        const { id, failure, stack } = message;
        const unexpected = stack && Object.assign(new Error(failure.message), { stack });
        this.#calls.get(id)?.reject(unexpected || new ScorelineError(failure.code, failure.message));
        this.#calls.delete(id);
      }
    }
  }

  async #watch(): Promise<void> {
    const child = this.#child;
    const { pid } = child;
    const unwatch =
      pid && usage.memory.add({ pid, limit: this.#memory, exceeded: (limit) => this.#outOfMemory(limit) });
    // Counting ticks, and not reading the clock, means that a service waking from suspension ends nothing.
    const timer = setInterval(() => {
      this.#silentMs += HEARTBEAT_MS;
      if (this.#silentMs > (this.#started ? this.#stallMs + LATE_MS : START_MS))
        this.#kill('STALLED', `was ended after ${this.#stallMs / 1000} s in one piece of work that never yielded.`);
    }, HEARTBEAT_MS);

    await new Promise((resolve) => {
      // Waits for the child's last output, unless a process that the child started holds the pipes open.
      child.on('close', resolve).on('exit', () => setTimeout(resolve, LATE_MS).unref());
    });
    clearInterval(timer);
    if (unwatch) unwatch();
    for (const pipe of [child.stdout, child.stderr]) pipe?.destroy();
    const how = child.signalCode ? `was ended by ${child.signalCode}` : `exited with status ${child.exitCode}`;
    this.#ending ??= new SubprocessEnded('CRASHED', `${this.#options.subject}'s process ${how}.`);
    for (const { reject } of this.#calls.values()) reject(this.#ending);
    this.#calls.clear();
  }
}
