import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { ScorelineError } from '../../core/index.ts';
import type { RecordDecoder, RecordEncoder } from '../shared/records/contract.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from '../shared/records/options.ts';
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

async function readSchema(file: string, { baseDir = '.' }: CodecContext): Promise<AvroType> {
  const path = resolve(baseDir, file);
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    throw new ScorelineError('FILE_NOT_FOUND', `Cannot read the schemaFile ${path} (${error.code}).`);
  });
  // Windows editors save JSON with a byte-order mark, and sometimes as UTF-16.
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  const type = parseAvroSchema(new TextDecoder(encoding).decode(bytes), path);
  if (type.kind === 'record') return type;
  throw new ScorelineError('BAD_FILE', `${path} is an Avro ${type.kind}. It must be a record of named fields.`);
}
