import { type ChildProcess, fork } from 'node:child_process';
import { afterAll, expect, test } from 'vitest';
import { ROOT, scratch } from '../support/index.ts';
import type { FuzzTarget, Order, Report } from './target.ts';

const { SCORELINE_FUZZ, SCORELINE_FUZZ_SEED = '1', SCORELINE_FUZZ_CASE } = process.env;

/** Cases take milliseconds, so this is far beyond what a busy machine explains. */
const HANG_MS = 30_000;
const HEAP_MIB = 512;
const MOST_FAULTS = 200;

interface Tally {
  accepted: number;
  refused: number;
  faults: { index: number; problem: string }[];
}

/** Runs cases in a child process, and starts another when a case ends it. */
export class Fuzzer {
  #child: ChildProcess | undefined;
  readonly #hangMs: number;

  constructor(hangMs = HANG_MS) {
    this.#hangMs = hangMs;
  }

  async run(order: Order): Promise<Tally> {
    const tally: Tally = { accepted: 0, refused: 0, faults: [] };
    for (let { from } = order; from < order.to && tally.faults.length < MOST_FAULTS; )
      from = await this.#runUntilCrash({ ...order, from }, tally);
    return tally;
  }

  stop(): void {
    this.#child?.kill('SIGKILL');
    this.#child = undefined;
  }

  /** Resolves to the first case that has not been run. */
  #runUntilCrash(order: Order, tally: Tally): Promise<number> {
    this.#child ??= fork(new URL('./child.ts', import.meta.url), {
      cwd: ROOT,
      execArgv: ['--import', 'tsx', `--max-old-space-size=${HEAP_MIB}`],
      stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
    });
    const child = this.#child;
    let index: number | undefined;
    let lastWords = '';
    let watchdog: NodeJS.Timeout | undefined;
    const onHang = () => {
      lastWords = `A hang: no result in ${this.#hangMs} ms`;
      this.stop();
    };
    return new Promise<number>((resolve, reject) => {
      child.stderr?.on('data', (text) => {
        lastWords += text;
      });
      child.on('message', (report: Report) => {
        if (report.type === 'done') resolve(order.to);
        else if (report.type === 'fault') tally.faults.push({ index: index as number, problem: report.problem });
        else if (report.type !== 'start') tally[report.type]++;
        else {
          index = report.index;
          watchdog = watchdog?.refresh() ?? setTimeout(onHang, this.#hangMs);
        }
      });
      child.on('close', () => {
        this.#child = undefined;
        if (index === undefined) return reject(new Error(`The target could not be prepared:\n${lastWords}`));
        tally.faults.push({ index, problem: `The process ended.\n${lastWords.slice(0, 2000)}` });
        resolve(index + 1);
      });
      child.send(order);
    }).finally(() => {
      clearTimeout(watchdog);
      child.removeAllListeners('message').removeAllListeners('close').stderr?.removeAllListeners('data');
    });
  }
}

/** The first fault from each place in the code, with the settings that replay it. */
function describeFaults({ faults }: Tally, seed: number): string[] {
  const placeOf = (problem: string) => /^\s+at .*/m.exec(problem)?.[0] ?? problem.replace(/\d+/g, '').slice(0, 60);
  return faults
    .filter(({ problem }, at) => faults.findIndex((other) => placeOf(other.problem) === placeOf(problem)) === at)
    .map(({ index, problem }) => `SCORELINE_FUZZ_SEED=${seed} SCORELINE_FUZZ_CASE=${index}\n${problem}`);
}

async function declareTests(module: URL, fuzzer: Fuzzer): Promise<void> {
  const { targets }: { targets: Record<string, FuzzTarget> } = await import(module.href);
  for (const [target, { cases }] of Object.entries(targets)) {
    // The watchdog bounds each case, so the test needs no timeout of its own.
    test(`fuzzed ${target}: read, or refused with a code`, { timeout: 0 }, async () => {
      const seed = Number(SCORELINE_FUZZ_SEED);
      const from = Number(SCORELINE_FUZZ_CASE ?? 0);
      const to = SCORELINE_FUZZ_CASE ? from + 1 : Number(SCORELINE_FUZZ ?? cases);
      const tally = await fuzzer.run({ module: module.href, target, folder: scratch(), seed, from, to });
      const { accepted, refused, faults } = tally;
      if (SCORELINE_FUZZ) console.log(`${target}: ${accepted} read, ${refused} refused, ${faults.length} faults`);
      if (faults.length > 0) expect.fail(describeFaults(tally, seed).join('\n\n'));
      // A target that refuses everything is not getting past its first check.
      if (!SCORELINE_FUZZ_CASE) expect(accepted).toBeGreaterThan(0);
    });
  }
}

/**
 * Declares a test for each entry of `targets`, which each module exports. The modules must not import vitest.
 * SCORELINE_FUZZ sets the cases for each target, SCORELINE_FUZZ_SEED deals others, and SCORELINE_FUZZ_CASE replays one.
 */
export async function fuzz(...modules: URL[]): Promise<void> {
  const fuzzer = new Fuzzer();
  afterAll(() => fuzzer.stop());
  for (const module of modules) await declareTests(module, fuzzer);
}
