import type { ByteSlices, FieldRequest, Frame, Verdicts } from '../../frame/index.ts';
import type { RecordDecoder } from '../shared/records/contract.ts';
import { failRecord, RecordFault } from '../shared/records/fault.ts';
import type { CodecContext, DecoderOptions } from '../shared/records/options.ts';
import { FieldIndex, perFieldList, TokenTable } from '../shared/records/token-table.ts';
import type { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { readFraming } from '../shared/schema-registry/framing.ts';
import { sourceSubject } from '../shared/schema-registry/subjects.ts';
import { WriterSchemas } from '../shared/schema-registry/writer-schemas.ts';
import { type Cursor, corrupt } from './cursor.ts';
import { Plans, planMessage, plansChanges } from './plan.ts';
import { AvroScanner } from './scanner.ts';
import { AVRO } from './schema.ts';
import type { AvroType } from './types.ts';

const NOT_FRAMED = new RecordFault(
  'The record does not start with a Schema Registry id. For bare Avro, give the source a schemaFile.',
);

export const LEFT_OVER = corrupt('bytes are left over in its block');

/** A writer's schema may be a union of records, as it is for a topic with several kinds of event. */
export function recordAt(cursor: Cursor, type: AvroType): AvroType {
  return type.kind === 'union' ? cursor.choice(type.members) : type;
}

type WriterOf = (row: number) => AvroType | RecordFault;

/** Decodes batches of messages, each in the schema that `writerOf` gives for it. */
function messageReader(unwrap: string | undefined) {
  let carriesChanges = false;
  const prepare = perFieldList(
    (index) =>
      new Plans(index, (record) => {
        const plan = planMessage(record, index, unwrap);
        carriesChanges ||= plansChanges(plan);
        return plan;
      }),
  );
  return (
    messages: ByteSlices,
    fields: readonly FieldRequest[] | undefined,
    verdicts: Verdicts,
    writerOf: WriterOf,
  ): Frame => {
    const plans = prepare(fields);
    const table = new TokenTable(plans.index, messages.bytes, verdicts.length);
    const planOf = plans.into(table);
    const scanner = new AvroScanner(messages.bytes, table);
    const { cursor } = scanner;
    const tombstones: number[] = [];
    for (let row = 0; row < verdicts.length; row++) {
      if (messages.starts[row] < 0) {
        tombstones.push(row);
        continue;
      }
      try {
        const type = writerOf(row);
        if (type instanceof RecordFault) throw type;
        cursor.at = messages.starts[row];
        cursor.end = messages.ends[row];
        scanner.record(planOf(recordAt(cursor, type)), row);
        if (cursor.at < cursor.end) throw corrupt('bytes are left over');
        if (scanner.empty) throw scanner.empty;
      } catch (error) {
        failRecord(verdicts, row, error);
        table.clearRow(row);
      }
    }
    // Tombstones come last, since a compacted topic may have one before its first change event.
    if (carriesChanges) plans.index.expectTombstones();
    for (const row of tombstones) failRecord(verdicts, row, plans.index.tombstone);
    return table.toFrame(verdicts);
  };
}

/** For messages that are one record each in a known schema, with no header. */
export function bareAvroDecoder(type: AvroType, unwrap?: string): RecordDecoder {
  const read = messageReader(unwrap);
  return { decode: async (messages, fields, verdicts) => read(messages, fields, verdicts, () => type) };
}

/** For Confluent's wire format, in which each message names its writer's schema. */
export function registryAvroDecoder(
  registry: SchemaRegistry,
  { subject, unwrap }: DecoderOptions,
  context: CodecContext,
): RecordDecoder {
  const schemas = new WriterSchemas(registry, AVRO, sourceSubject(subject, context));
  const read = messageReader(unwrap);
  return {
    async decode(messages, fields, verdicts, headers) {
      const framing = readFraming(messages, headers, context.part);
      const writers = await schemas.of(framing);
      return read(framing.bodies, fields, verdicts, (row) => writers.get(framing.ids[row]) ?? NOT_FRAMED);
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
    const planOf = new Plans(index).into(table);
    for (; row < verdicts.length; row++) scanner.record(planOf(recordAt(scanner.cursor, type)), row);
    if (scanner.cursor.at < block.length) {
      row = 0;
      throw LEFT_OVER;
    }
  } catch (error) {
    for (; row < verdicts.length; row++) failRecord(verdicts, row, error);
  }
  return table.toFrame(verdicts);
}
