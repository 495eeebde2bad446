import { type Failure, quote, ScorelineError } from '../../core/index.ts';
import { type ByteSlices, isRecord, type Output } from '../../frame/index.ts';
import { Fragment, writeMessages } from '../shared/records/byte-writer.ts';
import type { RecordEncoder } from '../shared/records/contract.ts';
import type { CodecContext, EncoderOptions } from '../shared/records/options.ts';
import { readSchemaFile } from '../shared/records/schema-file.ts';
import { framePrefix } from '../shared/schema-registry/framing.ts';
import { type SchemaFile, sinkSchema } from '../shared/schema-registry/sink-schema.ts';
import { jsonSchemaValidator, type Violation } from './validator.ts';

async function readSchema(file: string, { recordName }: EncoderOptions, context: CodecContext): Promise<SchemaFile> {
  const { path, text } = await readSchemaFile(file, context);
  try {
    const schema: unknown = JSON.parse(text);
    // Confluent's serializers take a schema's title for the record's name.
    const title = isRecord(schema) && typeof schema.title === 'string' ? schema.title : undefined;
    return { text, recordName: recordName ?? title };
  } catch {
    throw new ScorelineError('BAD_FILE', `${path} is not a valid JSON Schema: it is not JSON.`);
  }
}

/** Whether every record would fail alike: the results have the wrong fields, or a score has the wrong type. */
function isMisfit({ path, keyword, message }: Violation, { shape }: Output): boolean {
  const isOurs = path === '' || (shape === 'prediction' && path === 'values');
  if (keyword === 'required' || keyword === 'forbidden') return isOurs;
  const isScore = shape === 'prediction' && !path.includes('.') && !message.startsWith('Instance type "null"');
  return keyword === 'type' && (isOurs || isScore);
}

/** Frames the messages of `encodeJson` with the id of a registered JSON Schema. A record that does not fit it fails. */
export async function jsonSchemaEncoder(
  options: EncoderOptions,
  context: CodecContext,
  encodeJson: (output: Output) => ByteSlices,
): Promise<RecordEncoder> {
  const file = options.schemaFile === undefined ? undefined : await readSchema(options.schemaFile, options, context);
  const schema = await sinkSchema(options, context, 'JSON', file);
  const validate = await jsonSchemaValidator(schema);
  const prefix = new Fragment(framePrefix(schema.id));
  let hasFit = false;

  function failureOf(violation: Violation, output: Output): Failure {
    const reason = `${violation.path ? `at ${quote(violation.path)}: ` : ''}${violation.message.slice(0, 300)}`;
    // Only the first batch can stop the stream, so that one odd record cannot stop it later.
    if (!hasFit && isMisfit(violation, output)) {
      const advice = "Shape the results with the stream's select.";
      throw new ScorelineError('BAD_SPEC', `${schema.where} does not fit the results: ${reason} ${advice}`);
    }
    return { code: 'WRONG_TYPE', message: `${schema.where} does not allow the result: ${reason}` };
  }

  return {
    async encode(output) {
      const { bytes, starts, ends } = encodeJson(output);
      const failures = new Map<number, Failure>();
      const messages = writeMessages(starts.length, (out, row) => {
        const violation = validate(JSON.parse(bytes.toString('utf8', starts[row], ends[row])));
        if (violation) failures.set(row, failureOf(violation, output));
        out.fragment(prefix);
        out.reserve(ends[row] - starts[row]);
        out.at += bytes.copy(out.bytes, out.at, starts[row], ends[row]);
      });
      hasFit ||= starts.length > 0;
      return failures.size > 0 ? { ...messages, failures } : messages;
    },
  };
}
