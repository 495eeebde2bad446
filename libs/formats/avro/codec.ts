import { ScorelineError } from '../../core/index.ts';
import type { RecordDecoder, RecordEncoder } from '../shared/records/contract.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from '../shared/records/options.ts';
import { readSchemaFile } from '../shared/records/schema-file.ts';
import { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { bareAvroDecoder, registryAvroDecoder } from './decode.ts';
import { bareAvroEncoder, registryAvroEncoder } from './encode.ts';
import { type AvroType, parseAvroSchema } from './schema.ts';

/** Reads bare messages in the `schemaFile`, or else messages that name their schema in the Schema Registry. */
export async function avroDecoder({ schemaFile }: DecoderOptions, context: CodecContext): Promise<RecordDecoder> {
  return schemaFile
    ? bareAvroDecoder(await readSchema(schemaFile, context))
    : registryAvroDecoder(schemaRegistry(context), context);
}

/** Writes bare messages in the `schemaFile`, or else derives a schema and registers it. */
export async function avroEncoder(
  { schemaFile, subject }: EncoderOptions,
  context: CodecContext,
): Promise<RecordEncoder> {
  return schemaFile
    ? bareAvroEncoder(await readSchema(schemaFile, context))
    : registryAvroEncoder(schemaRegistry(context), subject ?? `${context.topic}-value`);
}

function schemaRegistry(context: CodecContext): SchemaRegistry {
  return new SchemaRegistry(context, 'Avro needs a schemaFile, or');
}

async function readSchema(file: string, context: CodecContext): Promise<AvroType> {
  const { path, text } = await readSchemaFile(file, context);
  const type = parseAvroSchema(text, path);
  if (type.kind === 'record') return type;
  throw new ScorelineError('BAD_FILE', `${path} is an Avro ${type.kind}. It must be a record of named fields.`);
}
