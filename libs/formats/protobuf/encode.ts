import { ScorelineError } from '../../core/index.ts';
import {
  Frame,
  modelColumns,
  type NamedColumn,
  type Output,
  type RowIds,
  rowAt,
  scoreColumns,
  textColumn,
  toJson,
  Verdicts,
} from '../../frame/index.ts';
import { ByteWriter, Fragment, writeMessages } from '../shared/records/byte-writer.ts';
import type { Messages, RecordEncoder } from '../shared/records/contract.ts';
import { digitCount, writeNumber } from '../shared/records/write-number.ts';
import type { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { framePrefix } from '../shared/schema-registry/framing.ts';
import { PROTOBUF } from './load.ts';
import { STRUCT_TYPE } from './schema/built-in.ts';
import type { ProtoSchema } from './schema/schema.ts';
import { type Field, isMap, LENGTH, type MessageType } from './schema/types.ts';
import { defaultMessageName, derivedFields, schemaText, widenFields } from './write/derive.ts';
import { messageWriter } from './write/message.ts';
import { enclosed, type RowWriter, tagOf, writeInteger, writeUnsigned } from './write/wire.ts';

function idWriter(field: Field, { prefixes, prefixOf, numbers }: RowIds): RowWriter {
  const tag = tagOf(field, LENGTH);
  const fragments = prefixes.map((prefix) => new Fragment(prefix));
  return (out, row) => {
    const prefix = fragments[prefixOf[row]];
    writeUnsigned(out, tag);
    writeUnsigned(out, prefix.length + digitCount(numbers[row]));
    out.fragment(prefix);
    writeNumber(out, numbers, row);
  };
}

/** A prediction's kept columns go in its field `values`, or beside its scores if the message has no such field. */
function outputWriter(type: MessageType, output: Output, verdicts: Verdicts): RowWriter {
  const { values, ids } = output;
  if (output.shape === 'flat') return messageWriter(type, values.columns, verdicts);
  const custom = new Map<Field, RowWriter>();
  const id = type.fields.find(({ name, kind, repeated }) => name === 'id' && kind === 'string' && !repeated);
  if (id) custom.set(id, idWriter(id, ids));
  const holder = type.fields.find((field) => field.name === 'values' && (isMap(field) || !field.repeated));
  let kept: NamedColumn[] = values.columns;
  if (holder && (isMap(holder) || holder.message?.name === STRUCT_TYPE)) {
    const rows = Array.from({ length: values.length }, (_, row) => toJson(rowAt(values, row)));
    kept = [['values', { ...textColumn(rows), type: 'json' }]];
  } else if (holder?.message) {
    custom.set(holder, enclosed(holder, messageWriter(holder.message, kept, verdicts)));
    kept = [];
  }
  const { columns } = new Frame(values.length, [...kept, ...modelColumns(output), ...scoreColumns(output)]);
  return messageWriter(type, columns, verdicts, custom);
}

function encodeProtobuf(type: MessageType, header: Fragment, output: Output): Messages {
  if (output.values.length === 0) return writeMessages(0, () => {});
  const verdicts = new Verdicts(output.values.length);
  const write = outputWriter(type, output, verdicts);
  const messages = writeMessages(verdicts.length, (out, row) => {
    out.fragment(header);
    write(out, row);
  });
  return verdicts.failed > 0 ? { ...messages, failures: new Map(verdicts.failures()) } : messages;
}

/** The schema's id, then the message's indexes. Those of a file's first message are one zero. */
function headerOf(id: number, indexes: readonly number[]): Fragment {
  const out = new ByteWriter(0);
  for (const number of indexes.join() === '0' ? indexes : [indexes.length, ...indexes])
    writeInteger(out, 'sint32', number);
  return new Fragment(Buffer.concat([framePrefix(id), out.bytes.subarray(0, out.at)]));
}

/** Writes one message of a schema: framed if the schema has an id in the registry, and otherwise bare. */
export function protobufEncoderFor(schema: ProtoSchema, type: MessageType, id?: number): RecordEncoder {
  const header = id === undefined ? new Fragment('') : headerOf(id, schema.indexesOf(type));
  return { encode: async (output) => encodeProtobuf(type, header, output) };
}

/** Derives the schema, and registers a new version only when the subject's latest lacks a field for some column. */
export function derivingProtobufEncoder(
  registry: SchemaRegistry,
  subjectOf: (messageName: string) => string,
  messageName?: string,
): RecordEncoder {
  let current: { fields: ReturnType<typeof widenFields>; encoder: RecordEncoder } | undefined;

  async function widen(output: Output): Promise<NonNullable<typeof current>> {
    const name = messageName ?? defaultMessageName(output);
    const subject = subjectOf(name);
    const where = `The latest schema of ${subject}`;
    // Another replica may have added fields meanwhile, and their numbers are taken.
    const latest = await registry.byVersion(subject, 'latest');
    const earlier = !latest
      ? []
      : latest.type === PROTOBUF.type && derivedFields(PROTOBUF.compile(latest, where), name, output);
    if (!earlier) {
      const advice = "Set the sink's autoRegister to false to write in that schema, or give the sink another subject.";
      throw new ScorelineError('BAD_SPEC', `${where} is not a ${name} that Scoreline derived. ${advice}`);
    }
    const fields = widenFields(earlier, output.values);
    const text = schemaText(name, output, fields);
    const schema = PROTOBUF.compile({ text, references: [] }, `The schema for ${subject}`);
    const id = latest && fields === earlier ? latest.id : await registry.register(subject, PROTOBUF.type, text);
    return { fields, encoder: protobufEncoderFor(schema, schema.find(name), id) };
  }

  return {
    async encode(output) {
      if (output.values.length === 0) return writeMessages(0, () => {});
      if (!current || widenFields(current.fields, output.values) !== current.fields) current = await widen(output);
      return current.encoder.encode(output);
    },
  };
}
