import type { ByteSlices, FieldRequest, Frame, Verdicts } from '../../frame/index.ts';
import { failRecord } from '../shared/records/fault.ts';
import { perFieldList, TokenTable } from '../shared/records/token-table.ts';
import { ConnectSchemas } from './connect-schema.ts';
import { Keys } from './keys.ts';
import { Layouts } from './layouts.ts';
import { MessageReader, type Prepared } from './message-reader.ts';

const prepare = perFieldList(
  (index): Prepared => ({ index, keys: new Keys(index), layouts: new Layouts(), schemas: new ConnectSchemas(index) }),
);

/** JSON objects, one per message, straight into columns. See {@link RecordDecoder.decode}. */
export function decodeJson(
  messages: ByteSlices,
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
  unwrap?: string,
): Frame {
  const { bytes, starts, ends } = messages;
  const prepared = prepare(fields);
  const table = new TokenTable(prepared.index, bytes, starts.length);
  const reader = new MessageReader(bytes, prepared, table, unwrap);
  for (let row = 0; row < starts.length; row++) {
    try {
      if (starts[row] < 0) throw prepared.index.tombstone;
      reader.read(row, starts[row], ends[row]);
    } catch (error) {
      failRecord(verdicts, row, error);
      table.clearRow(row);
    }
  }
  return table.toFrame(verdicts);
}
