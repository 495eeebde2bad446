import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import type { Contender, Job } from './contender.ts';

/** Linux counts CPU time in hundredths of a second. */
const TICKS_PER_SECOND = 100;

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

/** A contender and every process that it starts, in a process group of their own. */
export class ProcessTree {
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;
  readonly #killAll = (): void => {
    for (const { pid } of this.#members()) process.kill(pid, 'SIGKILL');
  };
  #log = '';

  constructor(contender: Contender, job: Job) {
    const { argv, env } = contender.command(job);
    this.#child = spawn(argv[0], argv.slice(1), {
      cwd: job.folder,
      detached: true,
      env: { ...process.env, ...env },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.#child.stderr?.on('data', (text: Buffer) => {
      this.#log = (this.#log + text).slice(-4000);
    });
    this.#exited = once(this.#child, 'exit');
    process.on('exit', this.#killAll);
  }

  /** Throws, with its last words, if it has ended. */
  checkRunning(): void {
    if (this.#child.exitCode !== null || this.#child.signalCode !== null)
      throw new Error(`It ended early:\n${this.#log}`);
  }

  /** The end of what it has written to stderr. */
  get log(): string {
    return this.#log;
  }

  cpuSeconds(): number {
    return this.#members().reduce((sum, { ticks }) => sum + ticks, 0) / TICKS_PER_SECOND;
  }

  /** The sum of each process's highest resident size. */
  peakMegabytes(): number {
    const kilobytes = this.#members().map(({ pid }) =>
      Number(/VmHWM:\s*(\d+)/.exec(readProc(`${pid}/status`))?.[1] ?? 0),
    );
    return kilobytes.reduce((sum, size) => sum + size, 0) / 1024;
  }

  /** Asks it to stop, as an orchestrator does, and waits until it has. */
  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    await this.#exited;
  }

  async kill(): Promise<void> {
    process.off('exit', this.#killAll);
    this.#killAll();
    await this.#exited;
  }

  #members(): { pid: number; ticks: number }[] {
    return readdirSync('/proc')
      .filter((name) => /^\d+$/.test(name))
      .flatMap((name) => {
        // The fields after the command's name, which may itself hold spaces: see proc_pid_stat(5).
        const fields = readProc(`${name}/stat`)
          .replace(/^.*\) /s, '')
          .split(' ')
          .map(Number);
        return fields[2] === this.#child.pid ? [{ pid: Number(name), ticks: fields[11] + fields[12] }] : [];
      });
  }
}
