import { isUtf8 } from 'node:buffer';
import type { Batch, DeadLetter, DeadLetterBatch, DeadLetterRecord, SourceBatch } from '../connectors/index.ts';
import { type Failure, ScorelineError } from '../core/index.ts';
import { idAt, type Output, recordAt, rowRange, takeOutput, type Verdicts } from '../frame/index.ts';

let counting = rowRange(0, 0);

/** The numbers 0 to `length` - 1, as a view of one shared array. */
function allRows(length: number): Int32Array {
  if (counting.length < length) counting = rowRange(0, 2 * length);
  return counting.subarray(0, length);
}

/** Results that do not come one from each record, as an aggregate's. */
export function batchOf(source: SourceBatch, output: Output, sourceRows?: Int32Array): Batch {
  const { length } = output.values;
  const records: Batch['records'] = () => Array.from({ length }, (_, row) => recordAt(output, row));
  return { length, ranges: source.ranges, records, output, source, sourceRows };
}

/** The live rows of an output that has a row for each of the source's. Nothing is copied when all are live. */
export function liveBatch(source: SourceBatch, output: Output, verdicts: Verdicts): Batch {
  if (verdicts.live === verdicts.length) return batchOf(source, output, allRows(verdicts.length));
  const rows = verdicts.liveRows();
  return batchOf(source, takeOutput(output, rows), rows);
}

/** Fails the records whose results a sink can never take. */
export function failRefused(batch: Batch, refused: ReadonlyMap<number, Failure>, verdicts: Verdicts): void {
  for (const [row, { code, message }] of refused) {
    // A group's total is no one record's fault, so there is no letter to write, and to go on would lose it.
    if (!batch.sourceRows) throw new ScorelineError(code, `The sink cannot take a row of the aggregate: ${message}`);
    verdicts.fail(batch.sourceRows[row], code, message);
  }
}

export function lettersOf(source: SourceBatch, verdicts: Verdicts): DeadLetter[] {
  return verdicts.failures().map(([row, failure]) => ({ id: idAt(source.ids, row), row, ...failure }));
}

export function deadLetterBatch(source: SourceBatch, letters: readonly DeadLetter[]): DeadLetterBatch {
  const recordOf = ({ id, row, code, message }: DeadLetter): DeadLetterRecord => {
    const bytes = source.original(row);
    const original =
      bytes && (isUtf8(bytes) ? { record: bytes.toString() } : { recordBase64: bytes.toString('base64') });
    return { id, error: { code, message }, ...original };
  };
  return { letters, source, records: () => letters.map(recordOf) };
}
