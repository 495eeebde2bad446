import type { ByteSlices, FieldRequest, Frame, Verdicts } from '../../frame/index.ts';
import type { RecordDecoder } from '../shared/records/contract.ts';
import { failRecord, RecordFault, TOMBSTONE } from '../shared/records/fault.ts';
import type { CodecContext } from '../shared/records/options.ts';
import { FieldIndex, perFieldList, TokenTable } from '../shared/records/token-table.ts';
import type { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { readFraming } from '../shared/schema-registry/framing.ts';
import { WriterSchemas } from '../shared/schema-registry/writer-schemas.ts';
import { corrupt } from './cursor.ts';
import { AvroScanner, planRecord, type RecordPlan } from './scanner.ts';
import { AVRO, type AvroType } from './schema.ts';

const NOT_FRAMED = new RecordFault(
  'The record does not start with a Schema Registry id. For bare Avro, give the source a schemaFile.',
);

export const LEFT_OVER = corrupt('bytes are left over in its block');

const prepare = perFieldList((index) => ({ index, plans: new WeakMap<AvroType, RecordPlan>() }));

function decodeMessages(
  messages: ByteSlices,
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
  writerOf: (row: number) => AvroType | RecordFault,
): Frame {
  const { index, plans } = prepare(fields);
  const table = new TokenTable(index, messages.bytes, verdicts.length);
  const scanner = new AvroScanner(messages.bytes, table);
  const { cursor } = scanner;
  let writer: AvroType | undefined;
  let plan: RecordPlan = [];
  for (let row = 0; row < verdicts.length; row++) {
    try {
      const type = messages.starts[row] < 0 ? TOMBSTONE : writerOf(row);
      if (type instanceof RecordFault) throw type;
      if (type !== writer) {
        plan = plans.get(type) ?? planRecord(type, index);
        plans.set(type, plan);
        writer = type;
      }
      cursor.at = messages.starts[row];
      cursor.end = messages.ends[row];
      scanner.record(plan, row);
      if (cursor.at < cursor.end) throw corrupt('bytes are left over');
    } catch (error) {
      failRecord(verdicts, row, error);
      table.clearRow(row);
    }
  }
  return table.toFrame(verdicts);
}

/** For messages that are one record each in a known schema, with no header. */
export function bareAvroDecoder(type: AvroType): RecordDecoder {
  return { decode: async (messages, fields, verdicts) => decodeMessages(messages, fields, verdicts, () => type) };
}

/** For Confluent's wire format, in which each message names its writer's schema. */
export function registryAvroDecoder(registry: SchemaRegistry, { topic, part = 'value' }: CodecContext): RecordDecoder {
  const schemas = new WriterSchemas(registry, AVRO, topic && `${topic}-${part}`);
  return {
    async decode(messages, fields, verdicts, headers) {
      const framing = readFraming(messages, headers, part);
      const writers = await schemas.of(framing);
      return decodeMessages(framing.bodies, fields, verdicts, (row) => writers.get(framing.ids[row]) ?? NOT_FRAMED);
    },
  };
}

/** Records end to end, as in a block of a container file. Records after a damaged one cannot be found, and fail. */
export function decodeAvroBlock(
  type: AvroType,
  block: Buffer,
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
): Frame {
  const index = new FieldIndex(fields);
  const table = new TokenTable(index, block, verdicts.length);
  const scanner = new AvroScanner(block, table);
  scanner.cursor.end = block.length;
  let row = 0;
  try {
    const plan = planRecord(type, index);
    for (; row < verdicts.length; row++) scanner.record(plan, row);
    if (scanner.cursor.at < block.length) {
      row = 0;
      throw LEFT_OVER;
    }
  } catch (error) {
    for (; row < verdicts.length; row++) failRecord(verdicts, row, error);
  }
  return table.toFrame(verdicts);
}
