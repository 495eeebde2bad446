import { type Random, ScorelineError } from '../../libs/core/index.ts';
import type { Verdicts } from '../../libs/frame/index.ts';

/** Something that reads untrusted input. */
export interface FuzzTarget {
  /** How many cases the short form runs. */
  readonly cases: number;
  /** Loads the seeds, once. `folder` is the target's own, for inputs that must be files. */
  prepare(folder: string): FuzzCase | Promise<FuzzCase>;
}

/** Makes one input from `random` alone, and reads it. It may return, or throw a coded error. */
export type FuzzCase = (random: Random) => unknown;

/** Throws a fault of ours that was recorded against a row, where the runner would not see it. */
export function throwInternal(verdicts: Verdicts): void {
  for (const [, { code, message }] of verdicts.failures())
    if (code === 'INTERNAL') throw new ScorelineError(code, message);
}

/** What the runner asks of its child process: the cases from `from` up to `to`. */
export interface Order {
  readonly module: string;
  readonly target: string;
  readonly folder: string;
  readonly seed: number;
  readonly from: number;
  readonly to: number;
}

export type Report =
  | { readonly type: 'start'; readonly index: number }
  | { readonly type: 'accepted' | 'refused' | 'done' }
  | { readonly type: 'fault'; readonly problem: string };
