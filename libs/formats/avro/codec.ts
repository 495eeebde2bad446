import { ScorelineError } from '../../core/index.ts';
import type { RecordDecoder, RecordEncoder } from '../shared/records/contract.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from '../shared/records/options.ts';
import { readSchemaFile } from '../shared/records/schema-file.ts';
import { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { pinsSchema, sinkSchema } from '../shared/schema-registry/sink-schema.ts';
import { sinkSubject } from '../shared/schema-registry/subjects.ts';
import { bareAvroDecoder, registryAvroDecoder } from './decode.ts';
import { derivingAvroEncoder, fixedAvroEncoder, recordToWrite, type Target } from './encode.ts';
import { AVRO, parseAvroSchema } from './schema.ts';
import { describeType, recordsOf } from './types.ts';

const NEED = 'Avro needs a schemaFile, or';

/** Reads bare messages in the `schemaFile`, or else messages that name their schema in the Schema Registry. */
export async function avroDecoder(options: DecoderOptions, context: CodecContext): Promise<RecordDecoder> {
  const { schemaFile, unwrap } = options;
  return schemaFile
    ? bareAvroDecoder((await readSchema(schemaFile, context)).type, unwrap)
    : registryAvroDecoder(new SchemaRegistry(context, NEED), options, context);
}

/** Writes in a schema of the Schema Registry, or bare messages in the `schemaFile`, or else derives a schema. */
export async function avroEncoder(options: EncoderOptions, context: CodecContext): Promise<RecordEncoder> {
  const { schemaFile, recordName } = options;
  const file = schemaFile === undefined ? undefined : await readSchema(schemaFile, context);
  if (pinsSchema(options)) {
    const own = file && { text: file.text, recordName: recordToWrite(file, recordName).name };
    const schema = await sinkSchema(options, context, AVRO.type, own);
    return fixedAvroEncoder({ ...schema, type: AVRO.compile(schema, schema.where) }, recordName, context.logger);
  }
  return file
    ? fixedAvroEncoder(file, recordName)
    : derivingAvroEncoder(new SchemaRegistry(context, NEED), sinkSubject(options, context), recordName);
}

async function readSchema(file: string, context: CodecContext): Promise<Target & { text: string }> {
  const { path, text } = await readSchemaFile(file, context);
  const type = parseAvroSchema(text, path);
  if (recordsOf(type).length > 0) return { type, text, where: `The schema in ${file}` };
  throw new ScorelineError(
    'BAD_FILE',
    `${path} is an Avro ${describeType(type)}. It must be a record of named fields.`,
  );
}
