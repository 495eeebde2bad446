import { z } from 'zod';
import type { Logger } from '../../../core/index.ts';
import { DATE_ORDERS, DECIMAL_MARKS, EPOCH_UNITS } from '../../../frame/index.ts';

const name = z.string().min(1).optional();

/** The keys with which a source says how its messages are written. Spread them into the source's schema. */
export const decoderKeys = {
  format: z
    .enum(['json', 'csv', 'avro', 'protobuf', 'text'])
    .default('json')
    .describe('How each message is written. `text` gives one column, `value`.'),
  columns: z.array(z.string().min(1)).min(1).optional().describe("For CSV: the names of a line's fields, in order."),
  delimiter: z.string().min(1).optional().describe('For CSV: what separates the fields. A comma by default.'),
  schemaFile: name.describe(
    'For Avro and Protobuf: the schema of bare messages. Without it, messages name a schema in the Schema Registry.',
  ),
  message: name.describe('For Protobuf: the message that each record is. Needed if the `schemaFile` has several.'),
  subject: name.describe(
    'For the Schema Registry: the subject or context, such as `:.prod:`, in which to find ids. `<topic>-value` by default.',
  ),
  unwrap: name.describe(
    "The path of the record inside an envelope. Connect's, Debezium's and CloudEvents' need no setting, and `.` reads the last two whole.",
  ),
  decimal: z.enum(DECIMAL_MARKS).optional().describe("The decimal mark of numbers in text. By default the model's."),
  dateOrder: z
    .enum(DATE_ORDERS)
    .optional()
    .describe("How to read a date such as 01/02/2024. By default as the model's data had it."),
  epochUnit: z.enum(EPOCH_UNITS).optional().describe('What a time counts when it is a number. Detected by default.'),
};

/** The keys with which a sink says how to write its messages. */
export const encoderKeys = {
  format: z.enum(['json', 'csv', 'avro', 'protobuf']).default('json').describe('How each message is written.'),
  schemaFile: name.describe(
    'The schema to write in. Messages are bare, unless `autoRegister` is set. Without it, the Schema Registry is used.',
  ),
  message: name.describe('For Protobuf: the message to write, if the schema has several.'),
  autoRegister: z
    .boolean()
    .optional()
    .describe(
      "With false, register nothing: write in the subject's latest schema, or in the `schemaFile` with its registered id. With true, register the `schemaFile`.",
    ),
  schemaVersion: z
    .union([z.literal('latest'), z.int32().min(1)])
    .optional()
    .describe("Write in this version of the subject's schema, and register nothing."),
  subject: name.describe('The subject in the Schema Registry, or only its context, such as `:.prod:`.'),
  subjectNameStrategy: z
    .enum(['topic', 'record', 'topicRecord'])
    .optional()
    .describe('Names the subject `<topic>-value` (the default), `<recordName>` or `<topic>-<recordName>`.'),
  recordName: name.describe('The full name of the record to write, such as `com.example.Score`.'),
};

export type DecoderOptions = z.output<z.ZodObject<typeof decoderKeys>>;
export type EncoderOptions = z.output<z.ZodObject<typeof encoderKeys>>;

/** What a codec needs from the process that runs it. */
export interface CodecContext {
  /** The folder that `schemaFile` is relative to. */
  readonly baseDir?: string;
  /** Holds SCORELINE_SCHEMA_REGISTRY. The process's own by default. */
  readonly env?: NodeJS.ProcessEnv;
  readonly logger?: Logger;
  /** For the default subject. */
  readonly topic?: string;
  /** Which part of a Kafka record the messages are. The value by default. */
  readonly part?: 'key' | 'value';
  /** For CSV with no `columns`: the columns that the model was trained on. */
  readonly columns?: readonly string[];
}
