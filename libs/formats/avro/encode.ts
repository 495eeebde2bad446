import { type Logger, quote, ScorelineError, silentLogger, suggest } from '../../core/index.ts';
import { type Output, scoreColumns, Verdicts } from '../../frame/index.ts';
import { Fragment, writeMessages } from '../shared/records/byte-writer.ts';
import type { Messages, RecordEncoder } from '../shared/records/contract.ts';
import type { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { framePrefix } from '../shared/schema-registry/framing.ts';
import { deriveSchema, isUntyped } from './derive.ts';
import { inBranch, OutputWriter } from './output-writer.ts';
import { AVRO } from './schema.ts';
import { type AvroType, describeType, recordsOf } from './types.ts';

/** A schema to write in. */
export interface Target {
  readonly type: AvroType;
  /** Names the schema at the start of a sentence. */
  readonly where: string;
  /** Its id in the Schema Registry. Without one, messages are bare. */
  readonly id?: number;
}

/** The record to write: the schema itself, or the branch of a union that `recordName` picks. */
export function recordToWrite({ type, where }: Target, recordName: string | undefined): AvroType {
  const records = recordsOf(type);
  const [record, another] = records.filter(({ name }) => recordName === undefined || name === recordName);
  if (record && !another) return record;
  const names = records.map(({ name }) => name);
  const problem =
    records.length === 0
      ? `is an Avro ${describeType(type)}. It must be a record of named fields.`
      : recordName === undefined
        ? `is a union of records. Set the sink's recordName to one of ${names.join(', ')}.`
        : `has no record ${quote(recordName)}, which is the sink's recordName. ${suggest(recordName, names)}`;
  throw new ScorelineError('BAD_SPEC', `${where} ${problem}`);
}

function encodeAvro(
  target: Target,
  record: AvroType,
  output: Output,
  check?: (writer: OutputWriter) => void,
): Messages {
  const verdicts = new Verdicts(output.values.length);
  const writer = new OutputWriter(record, target.where, output, verdicts);
  check?.(writer);
  const write = inBranch(target.type, record, writer.write);
  const prefix = new Fragment(target.id === undefined ? '' : framePrefix(target.id));
  const messages = writeMessages(verdicts.length, (out, row) => {
    out.fragment(prefix);
    write(out, row);
  });
  return verdicts.failed > 0 ? { ...messages, failures: new Map(verdicts.failures()) } : messages;
}

/** Stops a stream whose results cannot fit, which would otherwise all be dead letters, or all defaults. */
function requireFit({ where, id }: Target, output: Output, { misfits, written }: OutputWriter, logger: Logger): void {
  if (misfits.length > 0) throw new ScorelineError('BAD_SPEC', misfits[0]);
  if (id === undefined) return;
  const scores = output.shape === 'prediction' ? scoreColumns(output) : [];
  const results = scores.length > 0 ? scores : output.values.columns;
  if (results.length > 0 && !results.some(([, column]) => written.has(column))) {
    const names = results.map(([name]) => quote(name)).join(', ');
    const advice = "Give the results the schema's names, as in select: [prediction AS score].";
    throw new ScorelineError('BAD_SPEC', `${where} has no field for any of ${names}. ${advice}`);
  }
  const left = output.values.columns.filter(([, column]) => !written.has(column)).map(([name]) => quote(name));
  if (left.length > 0) logger.warn({}, `${where} has no field for ${left.join(', ')}, so the sink leaves that out`);
}

/** Writes in one schema that is given. */
export function fixedAvroEncoder(target: Target, recordName?: string, logger = silentLogger): RecordEncoder {
  const record = recordToWrite(target, recordName);
  let hasFit = false;
  return {
    async encode(output) {
      if (output.values.length === 0) return writeMessages(0, () => {});
      // Later batches are not checked, so that one odd record cannot stop a running stream.
      return encodeAvro(target, record, output, (writer) => {
        if (!hasFit) requireFit(target, output, writer, logger);
        hasFit = true;
      });
    },
  };
}

/** Derives a schema from the results, and registers a new one only when the subject's latest cannot hold a batch. */
export function derivingAvroEncoder(registry: SchemaRegistry, subject: string, recordName?: string): RecordEncoder {
  const where = `The latest schema of ${subject}`;
  let current: (Target & { readonly text: string }) | undefined;
  let mustBeForward: boolean | undefined;

  /** Forward compatibility allows a new field but not a new branch, so then a field waits until its type is known. */
  async function withoutUntyped(output: Output): Promise<Output> {
    const untyped = output.values.columns.filter(([, column]) => isUntyped(column)).map(([name]) => name);
    if (untyped.length === 0) return output;
    mustBeForward ??= await registry.requiresForward(subject);
    return mustBeForward ? { ...output, values: output.values.without(untyped) } : output;
  }

  async function targetFor(output: Output): Promise<Target> {
    if (current && deriveSchema(output, current.text) === current.text) return current;
    // Another replica may have widened the schema meanwhile, and a successor must include its changes.
    const found = await registry.byVersion(subject, 'latest');
    const latest = found?.type === AVRO.type ? found : undefined;
    if (latest && AVRO.compile(latest, where).kind !== 'record') {
      const advice = "Set the sink's autoRegister to false to write in it, or give the sink another subject.";
      throw new ScorelineError('BAD_SPEC', `${where} is not a record, so it cannot be widened. ${advice}`);
    }
    const text = deriveSchema(output, latest?.text, recordName);
    const id = text === latest?.text ? latest.id : await registry.register(subject, AVRO.type, text);
    const type = AVRO.compile({ type: AVRO.type, text, references: latest?.references ?? [] }, where);
    current = { id, text, type, where };
    return current;
  }

  return {
    async encode(output) {
      if (output.values.length === 0) return writeMessages(0, () => {});
      const target = await targetFor(await withoutUntyped(output));
      return encodeAvro(target, target.type, output);
    },
  };
}
