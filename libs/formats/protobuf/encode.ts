import { type Logger, quote, ScorelineError } from '../../core/index.ts';
import { type Column, type NamedColumn, type Output, scoreColumns } from '../../frame/index.ts';
import { ByteWriter, Fragment, writeMessages } from '../shared/records/byte-writer.ts';
import type { Messages, RecordEncoder } from '../shared/records/contract.ts';
import type { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { framePrefix } from '../shared/schema-registry/framing.ts';
import { PROTOBUF } from './load.ts';
import type { ProtoSchema } from './schema/schema.ts';
import type { MessageType } from './schema/types.ts';
import { defaultMessageName, derivedFields, schemaText, widenFields } from './write/derive.ts';
import { OutputWriter } from './write/output.ts';
import { writeInteger } from './write/wire.ts';

/** The schema's id, then the message's indexes. Those of a file's first message are one zero. */
function headerOf(id: number, indexes: readonly number[]): Fragment {
  const out = new ByteWriter(0);
  for (const number of indexes.join() === '0' ? indexes : [indexes.length, ...indexes])
    writeInteger(out, 'sint32', number);
  return new Fragment(Buffer.concat([framePrefix(id), out.bytes.subarray(0, out.at)]));
}

/** `check` sees which columns the first batch wrote. Later batches are not checked, so that one odd record cannot stop a stream. */
function encoderFor(
  type: MessageType,
  header: Fragment,
  check?: (output: Output, written: ReadonlySet<Column>) => void,
): RecordEncoder {
  let checked = false;
  return {
    async encode(output) {
      if (output.values.length === 0) return writeMessages(0, () => {});
      const { write, written, verdicts } = new OutputWriter(type, output);
      if (!checked) check?.(output, written);
      checked = true;
      const messages = writeMessages(verdicts.length, (out, row) => {
        out.fragment(header);
        write(out, row);
      });
      return verdicts.failed > 0 ? { ...messages, failures: new Map(verdicts.failures()) } : messages;
    },
  };
}

/** Writes one message of the user's schema: framed if the schema has an id in the registry, and otherwise bare. */
export function fixedProtobufEncoder(
  schema: ProtoSchema,
  type: MessageType,
  id: number | undefined,
  logger?: Logger,
): RecordEncoder {
  const header = id === undefined ? new Fragment('') : headerOf(id, schema.indexesOf(type));
  return encoderFor(type, header, (output, written) => {
    const leftOut = (columns: readonly NamedColumn[]): string[] =>
      columns.filter(([, column]) => !written.has(column)).map(([name]) => quote(name));
    const lacks = `The Protobuf message ${type.name} has no field for`;
    const scores = output.shape === 'prediction' ? scoreColumns(output) : [];
    const results = scores.length > 0 ? scores : output.values.columns;
    if (results.length > 0 && leftOut(results).length === results.length) {
      const advice = "Give the results the message's names, as in select: [prediction AS score].";
      throw new ScorelineError('BAD_SPEC', `${lacks} any of ${leftOut(results).slice(0, 12).join(', ')}. ${advice}`);
    }
    const others = leftOut(output.values.columns);
    if (others.length > 0) logger?.warn({}, `${lacks} ${others.slice(0, 12).join(', ')}, so the sink leaves that out`);
  });
}

const TYPE_ADVICE = 'A derived field keeps the type of its first values. CAST the column in select, under a new name.';

function withAdvice(messages: Messages): Messages {
  if (!messages.failures) return messages;
  const failures = Array.from(
    messages.failures,
    ([row, { code, message }]) => [row, { code, message: `${message}. ${TYPE_ADVICE}` }] as const,
  );
  return { ...messages, failures: new Map(failures) };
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
    return { fields, encoder: encoderFor(schema.find(name), headerOf(id, [0])) };
  }

  return {
    async encode(output) {
      if (output.values.length === 0) return writeMessages(0, () => {});
      if (!current || widenFields(current.fields, output.values) !== current.fields) current = await widen(output);
      return withAdvice(await current.encoder.encode(output));
    },
  };
}
