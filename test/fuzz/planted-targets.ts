import { ScorelineError } from '../../libs/core/index.ts';
import type { FuzzTarget } from './target.ts';

const always = (run: () => unknown): FuzzTarget => ({ cases: 1, prepare: () => run });
const throwing = (error: Error) => always(() => Promise.reject(error));
const held: Uint8Array[] = [];

/** One of each kind of fault, to show that the runner sees it. */
export const targets = {
  coded: throwing(new ScorelineError('BAD_FILE', 'damaged')),
  uncoded: throwing(new TypeError('planted')),
  internal: throwing(new ScorelineError('INTERNAL', 'planted')),
  overflow: throwing(new ScorelineError('BAD_FILE', 'Maximum call stack size exceeded')),
  rejection: always(() => void Promise.reject(new Error('planted'))),
  allocation: always(() => held.push(new Uint8Array(2 ** 29))),
  hang: always(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)),
};
