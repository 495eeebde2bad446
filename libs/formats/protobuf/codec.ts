import { ScorelineError } from '../../core/index.ts';
import type { RecordDecoder, RecordEncoder } from '../shared/records/contract.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from '../shared/records/options.ts';
import { SchemaRegistry } from '../shared/schema-registry/client.ts';
import { pinsSchema, sinkSchema } from '../shared/schema-registry/sink-schema.ts';
import { sinkSubject, sourceSubject } from '../shared/schema-registry/subjects.ts';
import { WriterSchemas } from '../shared/schema-registry/writer-schemas.ts';
import { bareProtobufDecoder, registryProtobufDecoder } from './decode.ts';
import { derivingProtobufEncoder, fixedProtobufEncoder } from './encode.ts';
import { loadSchemaFile, PROTOBUF } from './load.ts';

const schemaRegistry = (context: CodecContext): SchemaRegistry =>
  new SchemaRegistry(context, 'Protobuf needs a schemaFile, or');

/** Reads bare messages of the `schemaFile`, or else messages that name their schema in the Schema Registry. */
export async function protobufDecoder(options: DecoderOptions, context: CodecContext): Promise<RecordDecoder> {
  const { schemaFile, message, subject, unwrap } = options;
  if (schemaFile) return bareProtobufDecoder((await loadSchemaFile(schemaFile, context)).schema.find(message), unwrap);
  const writers = new WriterSchemas(schemaRegistry(context), PROTOBUF, sourceSubject(subject, context));
  return registryProtobufDecoder(writers, context.part, options);
}

/** Writes in the `schemaFile`, or in a registered schema, or else in one that is derived from the output. */
export async function protobufEncoder(given: EncoderOptions, context: CodecContext): Promise<RecordEncoder> {
  const name = given.message ?? given.recordName;
  const options = { ...given, recordName: given.recordName ?? name };
  if (options.schemaFile) {
    const { schema, text, hasImports } = await loadSchemaFile(options.schemaFile, context);
    const type = schema.find(name);
    if (!pinsSchema(options)) return fixedProtobufEncoder(schema, type, undefined, context.logger);
    if (hasImports) {
      const advice = 'Register it, and replace schemaFile with schemaVersion: latest.';
      throw new ScorelineError(
        'BAD_SPEC',
        `${schema.where} imports other files, whose subjects are not known. ${advice}`,
      );
    }
    const { id } = await sinkSchema(options, context, PROTOBUF.type, { text, recordName: type.name });
    return fixedProtobufEncoder(schema, type, id, context.logger);
  }
  if (!pinsSchema(options))
    return derivingProtobufEncoder(schemaRegistry(context), (own) => sinkSubject(options, context, own), name);
  const registered = await sinkSchema(options, context, PROTOBUF.type);
  const schema = PROTOBUF.compile(registered, registered.where);
  // Confluent's tools take a schema to mean its first message.
  return fixedProtobufEncoder(
    schema,
    schema.find(name ?? schema.file.messages[0]?.name),
    registered.id,
    context.logger,
  );
}
