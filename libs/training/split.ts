import { basename } from 'node:path';
import type { Frame } from '../frame/index.ts';
import { type FitOptions, type Sides, type SplitKeys, splitByKeys, splitKeysOf, splitRows } from '../ml/index.ts';
import type { PipelineSpec } from './spec.ts';

export interface Split {
  readonly rows: Sides<Int32Array>;
  /** The times or the groups. Absent for a split at random, be it stratified or not. */
  readonly keys?: SplitKeys;
  readonly strata?: SplitKeys;
}

/** Names a row of a spec's data, for errors. */
export function rowLocator({ data }: PipelineSpec): (row: number) => string {
  return (row) => `row ${row + 1} of ${data ? basename(data.path) : 'the data'}`;
}

export function splitOf({ stages, split }: PipelineSpec, frame: Frame, options: FitOptions): Split {
  const keys = frame.length > 0 ? splitKeysOf(stages, split, frame, options) : undefined;
  if (!keys) return { rows: splitRows(frame.length, split) };
  return { rows: splitByKeys(keys, split), ...(keys.by === 'stratify' ? { strata: keys } : { keys }) };
}
