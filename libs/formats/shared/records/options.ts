import { z } from 'zod';

const schemaFile = z.string().min(1).optional();

/** The keys with which a source says how its messages are written. Spread them into the source's schema. */
export const decoderKeys = {
  format: z
    .enum(['json', 'csv', 'avro', 'text'])
    .default('json')
    .describe('How each message is written. `text` gives one column, `value`.'),
  columns: z.array(z.string().min(1)).min(1).optional().describe("For CSV: the names of a line's fields, in order."),
  delimiter: z.string().min(1).optional().describe('For CSV: what separates the fields. A comma by default.'),
  schemaFile: schemaFile.describe(
    'For Avro: the schema of bare messages. Without it, messages name a schema in the Schema Registry.',
  ),
  unwrap: z
    .string()
    .min(1)
    .optional()
    .describe("The path of the record inside an envelope. Connect's, Debezium's and CloudEvents' need no setting."),
};

/** The keys with which a sink says how to write its messages. */
export const encoderKeys = {
  format: z.enum(['json', 'csv', 'avro']).default('json').describe('How each message is written.'),
  schemaFile: schemaFile.describe(
    'For Avro: write bare messages in this schema. Without it, a schema is derived and registered in the Schema Registry.',
  ),
  subject: z
    .string()
    .min(1)
    .optional()
    .describe('For Avro: the subject to register under. `<topic>-value` by default.'),
};

export type DecoderOptions = z.output<z.ZodObject<typeof decoderKeys>>;
export type EncoderOptions = z.output<z.ZodObject<typeof encoderKeys>>;

/** What a codec needs from the process that runs it. */
export interface CodecContext {
  /** The folder that `schemaFile` is relative to. */
  readonly baseDir?: string;
  /** Holds SCORELINE_SCHEMA_REGISTRY. The process's own by default. */
  readonly env?: NodeJS.ProcessEnv;
  /** For the default subject. */
  readonly topic?: string;
  /** Which part of a Kafka record the messages are. The value by default. */
  readonly part?: 'key' | 'value';
  /** For CSV with no `columns`: the columns that the model was trained on. */
  readonly columns?: readonly string[];
}
