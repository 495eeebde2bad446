import type { Positions, SourceBatch } from './contract.ts';

/** What to store with the state that `batch` produced, and to give back as `resumeFrom`. */
export function positionsAfter(before: Positions, batch: SourceBatch): Positions {
  return (
    batch.positions?.() ?? { ...before, ...Object.fromEntries(batch.ranges.map(({ origin, end }) => [origin, end])) }
  );
}
