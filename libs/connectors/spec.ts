import { z } from 'zod';
import { dataKeys, decoderKeys } from '../formats/index.ts';
import { duration } from '../spec/index.ts';
import { kafkaDeadLetterSpec, kafkaSinkSpec, kafkaSourceSpec } from './kafka/spec.ts';
import { STREAM_LIMITS } from './limits.ts';

const path = z.string().min(1);

const fileSource = z.strictObject({
  type: z.literal('file'),
  ...dataKeys,
  maxFilesPerTrigger: z
    .int()
    .min(1)
    .max(STREAM_LIMITS.filesPerBatch.max)
    .default(STREAM_LIMITS.filesPerBatch.max)
    .describe('The most files in one micro-batch.'),
  settle: duration.default('1s').describe('How long a file must have stopped changing before it is read.'),
});

const socketSource = z.strictObject({
  type: z.literal('socket'),
  host: z.string().min(1).describe('The server to connect to.'),
  port: z.int().min(1).max(65_535),
  format: z
    .enum(['text', 'json', 'csv'])
    .default('text')
    .describe('How each line is written. `text` gives one column, `value`.'),
  columns: decoderKeys.columns,
  delimiter: decoderKeys.delimiter,
});

const fileSink = z.strictObject({
  type: z.literal('file'),
  path: path.describe('The folder that gets a file for each micro-batch.'),
  format: z.enum(['json', 'jsonl', 'csv']).default('json').describe('JSON Lines, or CSV with a header.'),
});

const consoleFormat = z.enum(['table', 'json']).default('table').describe('A table, or one JSON record a line.');

const consoleSink = z.strictObject({
  type: z.literal('console'),
  format: consoleFormat,
  numRows: z.int().min(1).optional().describe('The most rows of a batch that a table shows. All by default.'),
});

const moduleSink = z.strictObject({
  type: z.literal('module'),
  path: path.describe('A JavaScript file whose default export is a Sink, or a class or function that makes one.'),
  options: z.record(z.string(), z.unknown()).optional().describe('Passed to that class or function.'),
});

export const sourceSchema = z.discriminatedUnion('type', [kafkaSourceSpec, fileSource, socketSource]);

export const sinkSchema = z.discriminatedUnion('type', [kafkaSinkSpec, fileSink, consoleSink, moduleSink]);

export const deadLetterSchema = z.discriminatedUnion('type', [
  kafkaDeadLetterSpec,
  z.strictObject({ type: z.literal('file'), path: path.describe('The JSON Lines file to append to.') }),
  z.strictObject({ type: z.literal('console'), format: consoleFormat }),
  moduleSink,
]);

export const DEFAULT_MAX_RECORDS = 50_000;

export const triggerSchema = z.strictObject({
  interval: duration.optional().describe('At most one micro-batch starts in this time. By default there is no wait.'),
  maxRecords: z
    .int()
    .min(1)
    .max(STREAM_LIMITS.batch.max)
    .default(DEFAULT_MAX_RECORDS)
    .describe('The most records in one micro-batch.'),
});

export type SourceSpec = z.output<typeof sourceSchema>;
export type SinkSpec = z.output<typeof sinkSchema>;
export type DeadLetterSpec = z.output<typeof deadLetterSchema>;
