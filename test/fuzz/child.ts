// Runs cases in a process of its own, since a hang or a full heap cannot be caught from inside.
import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import { Random, ScorelineError } from '../../libs/core/index.ts';
import type { FuzzTarget, Order, Report } from './target.ts';

/** The seeds are a few kilobytes, so a case that takes this much has trusted a length. */
const RUNAWAY_BYTES = 200 * 2 ** 20;

/** The engine's own refusals. Wrapping one in a code does not make it a check. */
const EXHAUSTED = /allocation failed|Invalid (typed )?array( buffer)? length|Invalid string length|call stack size/i;

const send = (report: Report) => new Promise((resolve) => process.send?.(report, resolve));

/** Buffers count even if they are never touched, and the peak counts what has been freed since. */
const memory = () => [getHeapStatistics().external_memory, process.resourceUsage().maxRSS * 1024];

async function outcomeOf(run: () => unknown): Promise<Report> {
  try {
    await run();
    return { type: 'accepted' };
  } catch (error) {
    const coded = error instanceof ScorelineError && error.code !== 'INTERNAL' && !EXHAUSTED.test(error.message);
    return coded ? { type: 'refused' } : { type: 'fault', problem: inspect(error) };
  }
}

async function obey({ module, target, folder, seed, from, to }: Order): Promise<void> {
  const { targets }: { targets: Record<string, FuzzTarget> } = await import(module);
  const runCase = await targets[target].prepare(folder);
  for (let index = from; index < to; index++) {
    await send({ type: 'start', index });
    const before = memory();
    const outcome = await outcomeOf(() => runCase(new Random(seed * 2 ** 32 + index)));
    const grown = Math.max(...memory().map((bytes, kind) => bytes - before[kind]));
    // An unhandled rejection ends the process once the event loop turns, and this case must take the blame.
    await setImmediate();
    // Ending the process also resets its peak, for the cases that follow.
    if (grown > RUNAWAY_BYTES) throw new Error(`A runaway allocation of ${Math.round(grown / 2 ** 20)} MiB`);
    await send(outcome);
  }
  await send({ type: 'done' });
}

process.on('message', obey);
process.on('disconnect', () => process.exit());
