import { isUtf8 } from 'node:buffer';
import { type ByteSlices, type FieldRequest, type Frame, sliceAt, type Verdicts } from '../../frame/index.ts';
import { failRecord, RecordFault, TOMBSTONE } from '../shared/records/fault.ts';
import { FieldIndex, NOT_WANTED, TokenTable } from '../shared/records/token-table.ts';

/** A message as text. Bytes that are not UTF-8 are refused, not replaced. */
function messageText(messages: ByteSlices, row: number): string {
  const message = sliceAt(messages, row);
  if (message === null) throw TOMBSTONE;
  if (!isUtf8(message)) throw new RecordFault('The record is not valid UTF-8');
  return message.toString();
}

/** Each message whole, in one column named `value`, as Spark's text sources give it. */
export function decodeText(
  messages: ByteSlices,
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
): Frame {
  const index = new FieldIndex(fields);
  const slot = index.slotOf('value');
  const table = new TokenTable(index, messages.bytes, verdicts.length);
  for (let row = 0; row < verdicts.length; row++) {
    try {
      const text = messageText(messages, row);
      if (slot !== NOT_WANTED) table.column(slot).setOther(row, text);
    } catch (error) {
      failRecord(verdicts, row, error);
    }
  }
  return table.toFrame(verdicts);
}
