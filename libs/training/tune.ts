import { availableParallelism, freemem } from 'node:os';
import { counted } from '../core/index.ts';
import { Frame, type NamedColumn } from '../frame/index.ts';
import {
  type Candidate,
  chooseBest,
  expandGrid,
  type Metrics,
  type SplitKeys,
  type StageSpec,
  scoreFold,
  type TuneSpec,
  type Tuning,
} from '../ml/index.ts';
import { runThread } from '../process/index.ts';
import type { TrainContext } from './context.ts';

/** Below this many rows in all the fits together, starting threads takes longer than they save. */
const ROWS_FOR_THREADS = 50_000;
/** Each thread holds its own copy of the rows, and then its fold's. */
const COPIES_PER_THREAD = 3;

export interface FoldWork {
  readonly length: number;
  readonly columns: readonly NamedColumn[];
  readonly candidates: readonly Candidate[];
  readonly tune: TuneSpec;
  readonly keys?: SplitKeys;
  /** Where each stage was written, for errors. */
  readonly places?: readonly string[];
  /** The number of the next fit. Threads share this counter, so no thread is idle while fits remain. */
  readonly next: Int32Array;
}

export type FoldEvent = { readonly fit: number; readonly metrics: Metrics } | { readonly warning: string };

export function scoreFolds(
  { length, columns, candidates, tune, keys, places, next }: FoldWork,
  emit: (event: FoldEvent) => void,
): void {
  const frame = new Frame(length, columns);
  const warn = (warning: string): void => emit({ warning });
  const locateStage = places && ((index: number): string => places[index]);
  // The rows here are those left by the split, so a row number would not match the file's.
  const locateRow = (): string => 'a row of a fold';
  for (let fit = Atomics.add(next, 0, 1); fit < candidates.length * tune.folds; fit = Atomics.add(next, 0, 1)) {
    const { stages } = candidates[Math.floor(fit / tune.folds)];
    emit({ fit, metrics: scoreFold(stages, frame, tune, fit % tune.folds, { keys, warn, locateStage, locateRow }) });
  }
}

/** Cross-validates every point of the grid, and gives the best pipeline. The result does not depend on the threads. */
export async function tuneOnThreads(
  stages: readonly StageSpec[],
  frame: Frame,
  tune: TuneSpec,
  { progress, warn, signal, locateStage }: TrainContext,
  keys?: SplitKeys,
): Promise<{ stages: StageSpec[]; tuning: Tuning }> {
  const candidates = expandGrid(stages, tune);
  const fits = candidates.length * tune.folds;
  const work = {
    length: frame.length,
    columns: frame.columns,
    candidates,
    tune,
    keys,
    places: locateStage && stages.map((_, index) => locateStage(index)),
    next: new Int32Array(new SharedArrayBuffer(4)),
  };
  const results = candidates.map((): Metrics[] => []);
  const warnings = new Set<string>();
  let done = 0;
  const onEvent = (event: FoldEvent): void => {
    if ('warning' in event) warnings.add(event.warning);
    else {
      results[Math.floor(event.fit / tune.folds)][event.fit % tune.folds] = event.metrics;
      progress?.(`Tuning, ${counted(fits, 'fit')}`, ++done / fits);
    }
  };

  const room = freemem() / (COPIES_PER_THREAD * 8 * frame.length * frame.columns.length);
  const threads = Math.floor(Math.min(availableParallelism(), fits, room));
  if (threads < 2 || fits * frame.length < ROWS_FOR_THREADS) scoreFolds(work, onEvent);
  else {
    const start = (): Promise<void> =>
      runThread(new URL('./tune-thread', import.meta.url), work, { onEvent, cancel: signal });
    // After a thread has failed, the others start no more fits.
    await Promise.all(Array.from({ length: threads }, start)).finally(() => Atomics.store(work.next, 0, fits));
  }
  for (const warning of [...warnings].slice(0, 3)) warn?.(warning);
  const tuning = chooseBest(candidates, results, tune);
  return { stages: candidates[tuning.best].stages, tuning };
}
