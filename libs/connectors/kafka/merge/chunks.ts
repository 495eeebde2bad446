import type { RecordRun } from '../../../kafka/index.ts';

/** Enough records that a call for their times costs little for each. */
const LONE_CHUNK_BYTES = 256 * 1024;

/**
 * Divides runs, in order, into the chunks that are parsed and timed together. A long stretch in one buffer is a chunk by
 * itself, and so is read in place. The short ones between are joined.
 */
export function inChunks(runs: readonly RecordRun[]): RecordRun[][] {
  const chunks: RecordRun[][] = [];
  let placed = 0;
  for (let start = 0, end = 0; start < runs.length; start = end) {
    const memory = runs[start].bytes.buffer;
    let bytes = 0;
    for (; end < runs.length && (runs[end].count === 0 || runs[end].bytes.buffer === memory); end++)
      bytes += runs[end].bytes.length;
    if (bytes < LONE_CHUNK_BYTES) continue;
    chunks.push(runs.slice(placed, start), runs.slice(start, end));
    placed = end;
  }
  return [...chunks, runs.slice(placed)].filter(({ length }) => length > 0);
}
