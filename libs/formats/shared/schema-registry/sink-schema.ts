import { ScorelineError } from '../../../core/index.ts';
import type { CodecContext, EncoderOptions } from '../records/options.ts';
import { FORMAT_NAMES, type RegisteredSchema, SchemaRegistry, type SchemaType } from './client.ts';
import { sinkSubject } from './subjects.ts';

/** The one schema that a sink writes in, and frames its messages with. */
export interface SinkSchema extends RegisteredSchema {
  /** Names the schema in a message, as in `The latest schema of scores-value`. */
  readonly where: string;
}

/** What a format has read from the sink's `schemaFile`. */
export interface SchemaFile {
  readonly text: string;
  /** The full name of the record or message to write. */
  readonly recordName: string | undefined;
}

const refuse = (message: string): ScorelineError => new ScorelineError('BAD_SPEC', message);

/** Whether the sink asks for one schema of the registry. If not, it writes bare messages, or derives a schema. */
export function pinsSchema({ autoRegister, schemaVersion, schemaFile }: EncoderOptions): boolean {
  return schemaVersion !== undefined || autoRegister === false || (autoRegister === true && schemaFile !== undefined);
}

/** For a sink that `pinsSchema`: its `schemaFile` with the registry's id for it, or else a version of its subject. */
export async function sinkSchema(
  options: EncoderOptions,
  context: CodecContext,
  type: SchemaType,
  file?: SchemaFile,
): Promise<SinkSchema> {
  const { autoRegister, schemaVersion } = options;
  if (schemaVersion !== undefined && (file || autoRegister))
    throw refuse(
      `A sink with a schemaVersion writes in the registry's schema. Remove ${file ? 'schemaFile' : 'autoRegister'}.`,
    );
  const registry = new SchemaRegistry(context, "The sink's schema is in a Schema Registry, so it needs");
  const subject = sinkSubject(options, context, file?.recordName);
  if (file) {
    const id = await (autoRegister
      ? registry.register(subject, type, file.text)
      : registry.lookUp(subject, type, file.text));
    if (id !== undefined)
      return { id, type, text: file.text, references: [], where: `The schema in ${options.schemaFile}` };
    const advice =
      "Register it, or replace schemaFile with schemaVersion: latest to write in the subject's own schema.";
    throw refuse(`The schema in ${options.schemaFile} is not registered under the subject ${subject}. ${advice}`);
  }
  const version = schemaVersion ?? 'latest';
  const schema = await registry.byVersion(subject, version);
  if (!schema) {
    const missing = version === 'latest' ? `subject ${subject}` : `version ${version} of the subject ${subject}`;
    throw refuse(
      `The Schema Registry has no ${missing}. Register the results' schema there, or set the sink's subject.`,
    );
  }
  const where = version === 'latest' ? `The latest schema of ${subject}` : `Version ${version} of ${subject}`;
  if (schema.type !== type)
    throw refuse(`${where} is ${schema.type}, not ${FORMAT_NAMES[type]}. Change the sink's format, or its subject.`);
  return { ...schema, where };
}
