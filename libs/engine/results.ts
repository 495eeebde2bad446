import { isUtf8 } from 'node:buffer';
import type { Batch, DeadLetter, DeadLetterBatch, DeadLetterRecord, SourceBatch } from '../connectors/index.ts';
import { idAt, type Output, recordAt, rowRange, takeOutput, type Verdicts } from '../frame/index.ts';

let rowNumbers = rowRange(0, 0);

/** The numbers 0 to `length` - 1, as a view of one shared array. */
function allRows(length: number): Int32Array {
  if (rowNumbers.length < length) rowNumbers = rowRange(0, 2 * length);
  return rowNumbers.subarray(0, length);
}

/** `sourceRows` is absent for results that do not come one from each record, such as an aggregate's. */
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

export function deadLettersOf(source: SourceBatch, verdicts: Verdicts): DeadLetter[] {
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
