import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { counted, ScorelineError } from '../../core/index.ts';
import { FILE_LIMITS } from '../shared/limits.ts';

export const BYTES_PER_VALUE = 8;

const ADVICE = 'Use fewer rows or columns, or train in Spark and bring the pipeline here with scoreline import.';

/** The bytes that the columns of a whole data set may take. The rest of memory is left for training. */
export function memoryBudget(): number {
  return (
    (Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) * FILE_LIMITS.memoryPercent.max) /
    100
  );
}

function size(bytes: number): string {
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(1)} GB`;
}

export function requireMemory(source: string, rows: number, columns: number, budget: number): void {
  const needed = rows * columns * BYTES_PER_VALUE;
  if (needed <= budget && rows < 2 ** 31) return;
  throw new ScorelineError(
    'LIMIT_EXCEEDED',
    `${source} does not fit in memory: about ${counted(Math.round(rows), 'row')} of ${counted(columns, 'column')} need ${size(needed)}, and ${size(budget)} may be used. ${ADVICE}`,
  );
}

/** Distinct text is held on the JavaScript heap, and a full heap ends the process with no chance to explain. */
export function requireHeap(source: string, textBytes: number): void {
  const budget = getHeapStatistics().heap_size_limit / 3;
  if (textBytes <= budget) return;
  throw new ScorelineError(
    'LIMIT_EXCEEDED',
    `${source} does not fit in memory: it has over ${size(budget)} of distinct text. Leave out ids and free text. ${ADVICE}`,
  );
}
