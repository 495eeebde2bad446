import { fromRows, rowAt, Verdicts } from '../../../libs/frame/index.ts';
import { compileSelect } from '../../../libs/sql/index.ts';

/** What a stream's `select` makes of each record of one batch: its values, or the message of its failure. */
export function select(items: string[], records: object[]) {
  const verdicts = new Verdicts(records.length);
  const frame = compileSelect(items, { schemaless: true }).apply(fromRows(records), verdicts);
  return records.map((_, row) => verdicts.failure(row)?.message ?? Object.values(rowAt(frame, row)));
}

export const times = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));
