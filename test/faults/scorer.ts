import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { CLI } from '../../deploy/local/index.ts';
import { until } from './until.ts';

export type Safeguard = 'fencing' | 'abort-filter' | 'transaction' | 'replay' | 'stores';

export interface Trap {
  /** The name of a Kafka request, or of a step that the saboteur knows. */
  request: string;
  moment: 'before' | 'during' | 'after';
  /** `hold` keeps that step waiting until the trap is disarmed, while the rest of the scorer runs. */
  action: 'SIGKILL' | 'SIGSTOP' | 'cut' | 'hold';
}

/** What a scorer logs each time it has joined its group. */
export const JOINED = /Reading (\d+) partition|Standing by in the group/;

/** One `scoreline run` process, with the saboteur inside. */
export class Scorer {
  log = '';
  readonly #child: ChildProcess;
  readonly #exit: Promise<unknown[]>;
  readonly #killOnExit = () => this.#child.kill('SIGKILL');
  #meantToEnd = false;

  constructor(stream: string, env: Record<string, string | undefined>) {
    const saboteur = new URL('./saboteur.js', import.meta.url).href;
    this.#child = spawn(process.execPath, ['--import', saboteur, CLI, 'run', stream], {
      env: { ...process.env, NODE_ENV: undefined, ...env },
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.#child.stderr.setEncoding('utf8').on('data', (text) => {
      this.log += text;
    });
    process.on('exit', this.#killOnExit);
    this.#exit = once(this.#child, 'exit').finally(() => process.off('exit', this.#killOnExit));
  }

  /** Throws if it has ended by itself: a scorer must ride out every fault. */
  checkAlive(): void {
    const ending = this.#child.exitCode ?? this.#child.signalCode;
    if (!this.#meantToEnd && ending !== null)
      throw new Error(`A scorer ended by itself, with ${ending}. Its log ends:\n${this.log.slice(-3000)}`);
  }

  /** Resolves when it logs this, from now on. */
  logs(pattern: RegExp): Promise<void> {
    const from = this.log.length;
    return until(`a scorer logs ${pattern}`, () => {
      this.checkAlive();
      return pattern.test(this.log.slice(from));
    });
  }

  /** How many it last said that it reads. */
  get partitions(): number {
    return Number([...this.log.matchAll(new RegExp(JOINED, 'g'))].at(-1)?.[1] ?? 0);
  }

  /** Returns a test of whether the trap has sprung. */
  arm(trap: Trap): () => boolean {
    const from = this.log.length;
    this.#meantToEnd = trap.action === 'SIGKILL';
    this.#child.send(trap);
    return () => {
      this.checkAlive();
      return this.log.includes('TRAP SPRUNG', from);
    };
  }

  disarm(): void {
    this.#meantToEnd = false;
    this.#child.send({});
  }

  signal(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
  }

  async end(signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    this.#meantToEnd = true;
    this.signal(signal);
    const [status] = await this.#exit;
    if (signal === 'SIGTERM' && status !== 0)
      throw new Error(`A scorer ended with ${status} on SIGTERM. Its log ends:\n${this.log.slice(-3000)}`);
  }
}
