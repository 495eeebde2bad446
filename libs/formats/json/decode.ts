import type { ByteSlices, FieldRequest, Frame, Verdicts } from '../../frame/index.ts';
import { failRecord, TOMBSTONE } from '../shared/records/fault.ts';
import { perFieldList, TokenTable } from '../shared/records/token-table.ts';
import { Keys } from './keys.ts';
import { Layouts } from './layouts.ts';
import { JsonScanner } from './scanner.ts';

const prepare = perFieldList((index) => ({ index, keys: new Keys(index), layouts: new Layouts() }));

/** JSON objects, one per message, straight into columns. See {@link RecordDecoder.decode}. */
export function decodeJson(
  messages: ByteSlices,
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
): Frame {
  const { bytes, starts, ends } = messages;
  const { index, keys, layouts } = prepare(fields);
  const table = new TokenTable(index, bytes, starts.length);
  const scanner = new JsonScanner(bytes, keys, layouts, table, fields?.length === 1 && fields[0].peek);
  for (let row = 0; row < starts.length; row++) {
    try {
      if (starts[row] < 0) throw TOMBSTONE;
      scanner.record(row, starts[row], ends[row]);
    } catch (error) {
      failRecord(verdicts, row, error);
      table.clearRow(row);
    }
  }
  return table.toFrame(verdicts);
}
