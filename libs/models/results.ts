import type { Failure } from '../core/index.ts';
import {
  type ModelVersion,
  type Output,
  type Prediction,
  recordAt,
  sequentialIds,
  type Verdicts,
} from '../frame/index.ts';
import type { Results } from './record-scorer.ts';

export type RecordResult = Prediction & { error?: Failure; dropped?: true };

/** A result for each record, in order: its prediction, or else its error or the fact that it was dropped. */
export function resultsOf(
  scores: Results,
  verdicts: Verdicts,
  idPrefix: string,
  version?: ModelVersion,
): RecordResult[] {
  const { length } = verdicts;
  const models = version && { versions: [version], versionOf: new Int32Array(length) };
  const output: Output = { shape: 'prediction', ids: sequentialIds(idPrefix, 0, length), models, ...scores };
  return Array.from({ length }, (_, row) => {
    if (verdicts.isLive(row)) return recordAt(output, row) as Prediction;
    const error = verdicts.failure(row);
    return error ? { id: idPrefix + row, error } : { id: idPrefix + row, dropped: true };
  });
}

/** The same results, with an error in the place of each record that was refused. */
export function withRefusals(results: RecordResult[], refusals: ReadonlyMap<number, Failure>): RecordResult[] {
  for (const [row, error] of refusals) results[row] = { id: results[row].id, error };
  return results;
}
