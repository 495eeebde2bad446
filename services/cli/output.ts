import { printable } from '../../libs/core/index.ts';
import { toJson } from '../../libs/frame/index.ts';
import { openRegistry, type Registry } from '../../libs/registry/index.ts';

export interface OutputFlags {
  readonly json?: boolean;
}

/** A command's output, for `--json` and for a person. */
export interface Result {
  readonly json: unknown;
  readonly text: string;
}

export function printResult({ json }: OutputFlags, result: Result): void {
  process.stdout.write(`${json ? toJson(result.json) : result.text.trimEnd()}\n`);
}

export async function withRegistry<T>(
  location: string,
  work: (registry: Registry) => Promise<T>,
  { warn } = new Reporter(),
): Promise<T> {
  const registry = await openRegistry(location, { warn });
  return work(registry).finally(() => registry.close());
}

/** Work that ends sooner than this shows no progress. */
const QUIET_MS = 1000;
const REDRAW_MS = 100;
const LINE_EVERY_MS = 5000;
const BAR_WIDTH = 24;

/** Progress and warnings on stderr: a bar at a terminal, and otherwise a line now and then. */
export class Reporter {
  #nextAt = performance.now() + QUIET_MS;
  #drawn = false;

  readonly progress = (step: string, share: number): void => {
    if (performance.now() < this.#nextAt) return;
    const { isTTY } = process.stderr;
    this.#nextAt = performance.now() + (isTTY ? REDRAW_MS : LINE_EVERY_MS);
    const text = `${step} ${Math.floor(share * 100)}%`;
    const bar = '█'.repeat(Math.round(Math.min(1, share) * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    process.stderr.write(isTTY ? `\r\x1b[K${bar} ${text}` : `${text}\n`);
    this.#drawn = isTTY;
  };

  readonly note = (message: string): void => {
    this.clear();
    process.stderr.write(`${printable(message)}\n`);
  };

  readonly warn = (message: string): void => this.note(`warning: ${message}`);

  clear(): void {
    if (this.#drawn) process.stderr.write('\r\x1b[K');
    this.#drawn = false;
  }
}

/** Runs the work, and then prints its result on a clean line. */
export async function reporting(flags: OutputFlags, work: (reporter: Reporter) => Promise<Result>): Promise<void> {
  const reporter = new Reporter();
  printResult(flags, await work(reporter).finally(() => reporter.clear()));
}
