import { enforceLimit } from '../../core/index.ts';
import type { Chunk } from '../shared/files/contract.ts';
import { CHUNK_BYTES, VALUE_BYTES } from '../shared/files/contract.ts';
import { RECORD_LIMITS } from '../shared/limits.ts';
import { failRecord, RecordFault } from '../shared/records/fault.ts';
import { FieldIndex, TokenTable } from '../shared/records/token-table.ts';
import { decodeAvroBlock, LEFT_OVER, recordAt } from './decode.ts';
import { Plans } from './plan.ts';
import { AvroScanner } from './scanner.ts';
import { type AvroType, fieldNames } from './types.ts';
import { maxValues } from './values.ts';

/** A block that cannot hold more values than this is decoded whole, which spares the usual block a second pass. */
const WHOLE_BLOCK_VALUES = 2 ** 24;

type Part = Omit<Chunk, 'position'>;

function partOf(type: AvroType, records: Buffer, length: number, values: number): Part {
  return {
    length,
    bytes: records.length + values * VALUE_BYTES,
    decode: (fields, verdicts) => decodeAvroBlock(type, records, fields, verdicts),
  };
}

/** Parts whose rows all fail with `fault`: after a damaged record, the start of the next cannot be found. */
function lostParts(type: AvroType, rows: number, fault: RecordFault): Part[] {
  const rowBytes = Math.max(1, fieldNames(type).length) * VALUE_BYTES;
  const step = Math.ceil(CHUNK_BYTES / rowBytes);
  return Array.from({ length: Math.ceil(rows / step) }, (_, index) => {
    const length = Math.min(step, rows - index * step);
    return {
      length,
      bytes: length * rowBytes,
      decode(fields, verdicts) {
        for (let row = 0; row < length; row++) failRecord(verdicts, row, fault);
        return new TokenTable(new FieldIndex(fields), Buffer.alloc(0), length).toFrame(verdicts);
      },
    };
  });
}

/** Cuts a block of `rows` records into parts of about `CHUNK_BYTES`, by walking it to find where records end. */
export function cutBlock(type: AvroType, block: Buffer, rows: number, where: string): Part[] {
  const flatValues = rows * fieldNames(type).length;
  if (flatValues + maxValues(rows, block.length) <= WHOLE_BLOCK_VALUES) return [partOf(type, block, rows, flatValues)];
  enforceLimit(RECORD_LIMITS.avroBlockValues, flatValues, where);

  const noFields = new FieldIndex([]);
  const table = new TokenTable(noFields, block, 0);
  const scanner = new AvroScanner(block, table);
  const planOf = new Plans(noFields).into(table);
  const { cursor } = scanner;
  cursor.end = block.length;
  const parts: Part[] = [];
  let [start, end, length, values, total] = [0, 0, 0, 0, 0];
  const cut = (): void => {
    if (length > 0) parts.push(partOf(type, block.subarray(start, end), length, values));
    [start, length, values] = [end, 0, 0];
  };
  let row = 0;
  try {
    for (; row < rows; row++) {
      const found = scanner.record(planOf(recordAt(cursor, type)), 0);
      values += found;
      total += found;
      enforceLimit(RECORD_LIMITS.avroBlockValues, total, where);
      end = cursor.at;
      length++;
      if (end - start + values * VALUE_BYTES >= CHUNK_BYTES) cut();
    }
  } catch (error) {
    if (!(error instanceof RecordFault)) throw error;
    cut();
    return [...parts, ...lostParts(type, rows - row, error)];
  }
  cut();
  return end < block.length ? lostParts(type, rows, LEFT_OVER) : parts;
}
