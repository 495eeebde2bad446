import { quote, ScorelineError, suggest } from '../../core/index.ts';
import {
  Frame,
  modelColumns,
  type NamedColumn,
  nameKey,
  type Output,
  type RowIds,
  scoreColumns,
  Verdicts,
} from '../../frame/index.ts';
import { Fragment, writeMessages } from '../shared/records/byte-writer.ts';
import type { Messages, RecordEncoder } from '../shared/records/contract.ts';
import { digitCount, writeNumber } from '../shared/records/write-number.ts';
import type { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { framePrefix } from '../shared/schema-registry/framing.ts';
import { columnWriter, type RowWriter, writeLong } from './column-writer.ts';
import { deriveSchema } from './derive.ts';
import { byAvroName } from './names.ts';
import { AVRO, type AvroField, type AvroType, branchesOf } from './schema.ts';

/** Writers for the fields that are not columns. Each applies to the field's union branch of this `kind`. */
type CustomWriters = ReadonlyMap<string, { readonly kind: AvroType['kind']; writer(type: AvroType): RowWriter }>;

function recordWriter(type: AvroType, frame: Frame, verdicts: Verdicts, custom: CustomWriters = new Map()): RowWriter {
  const columns = byAvroName(frame);
  const writers = type.fields.map((field): RowWriter => {
    const own = custom.get(field.name);
    const branch = branchesOf(field.type).findIndex(({ kind }) => kind === own?.kind);
    if (own && branch >= 0) return inBranch(field.type, branch, own.writer(branchesOf(field.type)[branch]));
    const column = [field.name, ...field.aliases].map((name) => columns.get(nameKey(name))).find(Boolean);
    return column
      ? columnWriter(field.type, ...column, verdicts)
      : defaultWriter(field, [...custom.keys(), ...frame.names]);
  });
  return (out, row) => {
    for (let field = 0; field < writers.length; field++) writers[field](out, row);
  };
}

function inBranch(type: AvroType, branch: number, write: RowWriter): RowWriter {
  if (type.kind !== 'union') return write;
  return (out, row) => {
    writeLong(out, branch);
    write(out, row);
  };
}

function defaultWriter({ name, encodedDefault }: AvroField, available: string[]): RowWriter {
  if (!encodedDefault) {
    throw new ScorelineError(
      'BAD_SPEC',
      `The Avro field ${quote(name)} has no default, and is not in the output. ${suggest(name, available)}`,
    );
  }
  const fragment = new Fragment(encodedDefault);
  return (out) => out.fragment(fragment);
}

function idWriter({ prefixes, prefixOf, numbers }: RowIds): RowWriter {
  const fragments = prefixes.map((prefix) => new Fragment(prefix));
  return (out, row) => {
    const prefix = fragments[prefixOf[row]];
    writeLong(out, prefix.length + digitCount(numbers[row]));
    out.fragment(prefix);
    writeNumber(out, numbers, row);
  };
}

/** A prediction's kept columns go in a `values` record, or beside its scores if the schema has them there. */
function outputWriter(type: AvroType, output: Output, verdicts: Verdicts): RowWriter {
  const { values } = output;
  if (output.shape === 'flat') return recordWriter(type, values, verdicts);
  const nested = type.fields.some((field) => field.name === 'values');
  const columns: NamedColumn[] = [...(nested ? [] : values.columns), ...modelColumns(output), ...scoreColumns(output)];
  const custom: CustomWriters = new Map([
    ['id', { kind: 'string', writer: () => idWriter(output.ids) }],
    ['values', { kind: 'record', writer: (inner: AvroType) => recordWriter(inner, values, verdicts) }],
  ]);
  return recordWriter(type, new Frame(values.length, columns), verdicts, custom);
}

function encodeAvro(type: AvroType, header: Uint8Array, output: Output): Messages {
  const verdicts = new Verdicts(output.values.length);
  const write = outputWriter(type, output, verdicts);
  const prefix = new Fragment(header);
  const messages = writeMessages(verdicts.length, (out, row) => {
    out.fragment(prefix);
    write(out, row);
  });
  return verdicts.failed > 0 ? { ...messages, failures: new Map(verdicts.failures()) } : messages;
}

export function bareAvroEncoder(type: AvroType): RecordEncoder {
  return { encode: async (output) => encodeAvro(type, new Uint8Array(), output) };
}

/** Writes the Confluent wire format, and registers a new schema only when the subject's latest cannot hold a batch. */
export function registryAvroEncoder(registry: SchemaRegistry, subject: string): RecordEncoder {
  let current: { id: number; text: string; type: AvroType } | undefined;
  const schemaFor = async (output: Output) => {
    if (current && deriveSchema(output, current.text) === current.text) return current;
    // Another replica may have widened the schema meanwhile, and a successor must include its changes.
    const found = await registry.byVersion(subject, 'latest');
    const latest = found?.type === AVRO.type ? found : undefined;
    const text = deriveSchema(output, latest?.text);
    const id = latest && text === latest.text ? latest.id : await registry.register(subject, AVRO.type, text);
    const schema = { type: AVRO.type, text, references: latest?.references ?? [] };
    current = { id, text, type: await AVRO.compile(schema, `The schema of ${subject}`) };
    return current;
  };
  return {
    async encode(output) {
      if (output.values.length === 0) return writeMessages(0, () => {});
      const { id, type } = await schemaFor(output);
      return encodeAvro(type, framePrefix(id), output);
    },
  };
}
