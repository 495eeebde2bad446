import { ScorelineError } from '../core/index.ts';
import { flatFrame, slicesOf } from '../frame/index.ts';
import { avroDecoder, avroEncoder } from './avro/codec.ts';
import { csvDecoder } from './csv/decode.ts';
import { csvLines } from './csv/encode.ts';
import { decodeJson } from './json/decode.ts';
import { encodeJson } from './json/encode.ts';
import { jsonSchemaEncoder } from './json-schema/encode.ts';
import type { RecordDecoder, RecordEncoder } from './shared/records/contract.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from './shared/records/options.ts';
import { withSettings } from './shared/records/settings.ts';
import { pinsSchema } from './shared/schema-registry/sink-schema.ts';
import { decodeText } from './text/decode.ts';

export async function createDecoder(options: DecoderOptions, context: CodecContext = {}): Promise<RecordDecoder> {
  return withSettings(await formatDecoder(options, context), options);
}

async function formatDecoder(options: DecoderOptions, context: CodecContext): Promise<RecordDecoder> {
  switch (options.format) {
    case 'json':
      return { decode: async (messages, fields, verdicts) => decodeJson(messages, fields, verdicts, options.unwrap) };
    case 'text':
      return { decode: async (messages, fields, verdicts) => decodeText(messages, fields, verdicts) };
    case 'csv':
      return csvDecoder(options, context);
    case 'avro':
      return avroDecoder(options, context);
    case 'protobuf':
      return (await import('./protobuf/codec.ts')).protobufDecoder(options, context);
  }
}

export async function createEncoder(options: EncoderOptions, context: CodecContext = {}): Promise<RecordEncoder> {
  switch (options.format) {
    case 'json':
      if (pinsSchema(options)) return jsonSchemaEncoder(options, context, encodeJson);
      if (options.autoRegister)
        throw new ScorelineError(
          'BAD_SPEC',
          'A JSON sink derives no schema, so autoRegister: true needs a schemaFile.',
        );
      return { encode: async (output) => encodeJson(output) };
    case 'csv':
      if (pinsSchema(options) || options.autoRegister)
        throw new ScorelineError('BAD_SPEC', "CSV has no schema. Remove the sink's autoRegister and schemaVersion.");
      return { encode: async (output) => slicesOf(csvLines(flatFrame(output))) };
    case 'avro':
      return avroEncoder(options, context);
    case 'protobuf':
      return (await import('./protobuf/codec.ts')).protobufEncoder(options, context);
  }
}
