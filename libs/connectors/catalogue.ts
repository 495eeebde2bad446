import { z } from 'zod';
import {
  type Connector,
  type DeadLetterConnector,
  type SinkConnector,
  type SourceConnector,
  typeOf,
} from './connector.ts';
import { consoleDeadLetters, consoleSink } from './console/sink.ts';
import { fileDeadLetters } from './file/dead-letters.ts';
import { fileSink } from './file/sink.ts';
import { fileSource } from './file/source.ts';
import { fileTable } from './file/table.ts';
import { kafkaDeadLetters } from './kafka/dead-letters.ts';
import { kafkaSink } from './kafka/sink.ts';
import { kafkaSource } from './kafka/source.ts';
import { kafkaTable } from './kafka/table/table.ts';
import { moduleDeadLetters, moduleSink } from './module/sink.ts';
import { redisSink } from './redis/sink.ts';
import { redisTable } from './redis/table.ts';
import { socketSource } from './socket/source.ts';
import { sqlSink } from './sql/sink.ts';
import type { TableConnector } from './table.ts';
import { webhookSink } from './webhook/sink.ts';

export const SOURCES = [kafkaSource, fileSource, socketSource] as const;
export const SINKS = [kafkaSink, fileSink, sqlSink, redisSink, webhookSink, consoleSink, moduleSink] as const;
export const DEAD_LETTER_SINKS = [kafkaDeadLetters, fileDeadLetters, consoleDeadLetters, moduleDeadLetters] as const;
export const TABLES = [fileTable, kafkaTable, redisTable] as const;

function unionOf<C extends Connector>([first, ...others]: readonly [C, ...C[]]): z.ZodDiscriminatedUnion<
  [C['schema'], ...C['schema'][]]
> {
  return z.discriminatedUnion('type', [first.schema, ...others.map(({ schema }) => schema)]);
}

export const sourceSchema = unionOf<(typeof SOURCES)[number]>(SOURCES);
export const sinkSchema = unionOf<(typeof SINKS)[number]>(SINKS);
/** Every sink's schema, with more keys. */
export function sinkSchemaWith<Keys extends z.ZodRawShape>(
  keys: Keys,
): z.ZodType<SinkSpec & z.output<z.ZodObject<Keys>>, z.input<typeof sinkSchema> & z.input<z.ZodObject<Keys>>> {
  const [first, ...others] = SINKS.map(({ schema }: Connector) => schema.safeExtend(keys as Record<never, never>));
  return z.discriminatedUnion('type', [first, ...others]) as z.ZodType as ReturnType<typeof sinkSchemaWith<Keys>>;
}

export const deadLetterSchema = unionOf<(typeof DEAD_LETTER_SINKS)[number]>(DEAD_LETTER_SINKS);
export const tableSchema = unionOf<(typeof TABLES)[number]>(TABLES);

export type SourceSpec = z.output<typeof sourceSchema>;
export type SinkSpec = z.output<typeof sinkSchema>;
export type DeadLetterSpec = z.output<typeof deadLetterSchema>;
export type TableSpec = z.output<typeof tableSchema>;

/** A spec that has been validated, with the connector that its `type` names. */
export interface Configured<C extends Connector = Connector> {
  readonly connector: C;
  readonly spec: { readonly type: string };
}

function configured<C extends Connector>(connectors: readonly C[], spec: { readonly type: string }): Configured<C> {
  const connector = connectors.find((known) => typeOf(known) === spec.type);
  if (!connector) throw new Error(`No connector has the type ${spec.type}`);
  return { connector, spec };
}

export function sourceOf(spec: SourceSpec): Configured<SourceConnector> {
  return configured<SourceConnector>(SOURCES, spec);
}

export function sinkOf(spec: SinkSpec): Configured<SinkConnector> {
  return configured<SinkConnector>(SINKS, spec);
}

export function deadLetterSinkOf(spec: DeadLetterSpec): Configured<DeadLetterConnector> {
  return configured<DeadLetterConnector>(DEAD_LETTER_SINKS, spec);
}

export function tableOf(spec: TableSpec): Configured<TableConnector> {
  return configured<TableConnector>(TABLES, spec);
}

/** Where a stream's dead letters go unless its spec says: beside its input on Kafka, and otherwise in a file. */
export function defaultDeadLetters(stream: string, source: SourceSpec | undefined): DeadLetterSpec {
  return source?.type === 'kafka'
    ? { type: 'kafka', topic: `${stream}.dead`, compression: 'none' }
    : { type: 'file', path: `${stream}.dead.jsonl` };
}
