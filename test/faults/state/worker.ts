import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { CLI } from '../../../deploy/local/index.ts';

export interface Trap {
  /** As the saboteur names it. */
  step: string;
  moment: 'before' | 'after';
  signal: 'SIGKILL' | 'SIGSTOP';
}

/** One scorer or learner process, with the saboteur inside. */
export class Worker {
  log = '';
  ended = false;
  /** It has been chosen for a fault, so its end is no surprise. */
  doomed = false;
  readonly #child: ChildProcess;
  readonly #closed: Promise<unknown>;

  constructor(args: string[], env: Record<string, string | undefined>) {
    const saboteur = new URL('./saboteur.js', import.meta.url).href;
    this.#child = spawn(process.execPath, ['--import', saboteur, CLI, ...args], {
      env: { ...process.env, NODE_ENV: undefined, ...env },
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.#child.stderr.setEncoding('utf8').on('data', (text) => {
      this.log += text;
    });
    const kill = () => this.signal('SIGKILL');
    process.on('exit', kill);
    this.#closed = once(this.#child, 'close').finally(() => {
      process.off('exit', kill);
      this.ended = true;
    });
  }

  /** It would take SIGTERM as a request to stop. */
  get ready(): boolean {
    return this.log.includes('READY');
  }

  get tookLease(): boolean {
    return this.log.includes('LEASE TAKEN');
  }

  get trapped(): boolean {
    return this.log.includes('TRAP SPRUNG');
  }

  get superseded(): boolean {
    return this.ended && this.log.includes('SUPERSEDED');
  }

  setTrap(trap: Trap): void {
    this.log = this.log.replaceAll('TRAP SPRUNG', 'An earlier trap sprang');
    this.#child.send(trap, () => {});
  }

  signal(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
  }

  async end(signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    this.doomed = true;
    this.signal(signal);
    await this.#closed;
    if (signal === 'SIGTERM' && this.#child.exitCode !== 0 && !this.superseded)
      throw new Error(
        `A process ended with ${this.#child.exitCode} on SIGTERM. Its log ends:\n${this.log.slice(-3000)}`,
      );
  }
}
