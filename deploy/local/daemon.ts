import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { makeScratch } from './paths.ts';

const START_TIMEOUT_MS = 240_000;
const STOP_TIMEOUT_MS = 60_000;

/**
 * Has a shell run `script` if this process dies, even by SIGKILL: the shell waits on a pipe, which then closes.
 * The returned function cancels the script.
 */
function ifOrphaned(script: string, argument: string): () => void {
  const shell = spawn('/bin/sh', ['-c', `read _ || { ${script}; }`, 'sh', argument], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  shell.unref();
  (shell.stdin as Socket).on('error', () => {}).unref();
  return () => shell.stdin.end('\n');
}

/** A folder for a server's data, which goes away with this process at the latest. */
export function dataFolder(): { path: string; remove: () => void } {
  const folder = makeScratch();
  const cancel = ifOrphaned('sleep 1; rm -rf "$1"', folder.path);
  return {
    path: folder.path,
    remove() {
      folder.remove();
      cancel();
    },
  };
}

export interface DaemonOptions {
  command: string;
  args: readonly string[];
  logFile: string;
  /** What the server logs once it is serving. */
  ready: RegExp;
  /** What the server logs when it exits for a temporary reason. It is then started again. */
  tryAgainAfter?: RegExp;
}

/** A server process that can be stopped, killed and started again, and that never outlives this process. */
export class Daemon {
  readonly #options: DaemonOptions;
  #child: ChildProcess | undefined;

  constructor(options: DaemonOptions) {
    this.#options = options;
  }

  get running(): boolean {
    return this.#child !== undefined;
  }

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  /** Everything that the server has logged, over all its runs. */
  log(): string {
    return readFileSync(this.#options.logFile, 'utf8');
  }

  /** Resolves once the server is ready. */
  async start(attempt = 1): Promise<void> {
    if (this.#child) return;
    const { command, args, logFile, ready, tryAgainAfter } = this.#options;
    const log = openSync(logFile, 'a');
    const logStart = statSync(logFile).size;
    // In a process group of its own, so that Ctrl-C reaches only its owner, which stops things in order.
    const child = spawn(command, args, { detached: true, stdio: ['ignore', log, log] });
    closeSync(log);
    if (child.pid === undefined) throw (await once(child, 'error'))[0];
    this.#child = child;
    const cancel = ifOrphaned('kill -9 "$1"', String(child.pid));
    child.once('exit', () => {
      this.#child = undefined;
      cancel();
    });

    const logged = () => readFileSync(logFile).toString('utf8', logStart);
    for (const deadline = Date.now() + START_TIMEOUT_MS; !ready.test(logged()); await delay(25)) {
      if (this.#child === child && Date.now() < deadline) continue;
      await this.kill();
      if (tryAgainAfter?.test(logged()) && attempt < 10) return this.start(attempt + 1);
      throw new Error(`${basename(command)} did not start. Its log ends:\n${logged().slice(-3000)}`);
    }
  }

  /** A clean shutdown. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.signal('SIGKILL'), STOP_TIMEOUT_MS);
    await this.#end('SIGTERM');
    clearTimeout(timer);
  }

  /** A crash: kill -9. */
  kill(): Promise<void> {
    return this.#end('SIGKILL');
  }

  /** For SIGSTOP and SIGCONT. */
  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal);
  }

  async #end(signal: NodeJS.Signals): Promise<void> {
    if (!this.#child) return;
    const exited = once(this.#child, 'exit');
    this.signal(signal);
    await exited;
  }
}
