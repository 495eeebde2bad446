import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { ScorelineError } from '../../core/index.ts';
import { flatFrame, slicesOf } from '../../frame/index.ts';
import { decodeCsvLines } from '../files/csv/lines.ts';
import { csvLines } from '../files/csv/write.ts';
import { bareAvroDecoder, registryAvroDecoder } from './avro/decode.ts';
import { bareAvroEncoder, registryAvroEncoder } from './avro/encode.ts';
import { type AvroType, parseAvroSchema } from './avro/schema.ts';
import { SchemaRegistry } from './avro/schema-registry.ts';
import type { RecordDecoder, RecordEncoder } from './codec.ts';
import { decodeJson } from './json/decode.ts';
import { encodeJson } from './json/encode.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from './options.ts';
import { decodeText } from './text.ts';

export async function createDecoder(options: DecoderOptions, context: CodecContext = {}): Promise<RecordDecoder> {
  switch (options.format) {
    case 'json':
      return { decode: async (...batch) => decodeJson(...batch) };
    case 'text':
      return { decode: async (...batch) => decodeText(...batch) };
    case 'csv':
      return csvDecoder(options, context);
    case 'avro':
      return options.schemaFile
        ? bareAvroDecoder(await readSchema(options.schemaFile, context))
        : registryAvroDecoder(schemaRegistry(context));
  }
}

export async function createEncoder(options: EncoderOptions, context: CodecContext = {}): Promise<RecordEncoder> {
  switch (options.format) {
    case 'json':
      return { encode: async (output) => encodeJson(output) };
    case 'csv':
      return { encode: async (output) => slicesOf(csvLines(flatFrame(output))) };
    case 'avro':
      return options.schemaFile
        ? bareAvroEncoder(await readSchema(options.schemaFile, context))
        : registryAvroEncoder(schemaRegistry(context), options.subject ?? `${context.topic}-value`);
  }
}

function csvDecoder({ columns, delimiter }: DecoderOptions, context: CodecContext): RecordDecoder {
  const names = columns ?? context.columns;
  if (!names)
    throw new ScorelineError(
      'BAD_SPEC',
      'CSV records have no header, so the source needs columns: their names, in order',
    );
  return { decode: async (messages, fields, verdicts) => decodeCsvLines(messages, names, fields, verdicts, delimiter) };
}

function schemaRegistry({ env = process.env }: CodecContext): SchemaRegistry {
  return new SchemaRegistry(env.SCORELINE_SCHEMA_REGISTRY);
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
