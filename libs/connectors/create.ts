import { resolve } from 'node:path';
import type { Logger } from '../core/index.ts';
import { createDecoder, type DataOptions } from '../formats/index.ts';
import { kafkaSettings } from '../kafka/index.ts';
import { durationMs } from '../spec/index.ts';
import { consoleDeadLetters, consoleSink } from './console/sink.ts';
import type { DeadLetterSink, Sink, Source } from './contract.ts';
import { deadLetterFile } from './file/dead-letters.ts';
import { FileSink, type FileSinkOptions } from './file/sink.ts';
import { FileSource } from './file/source.ts';
import type { KafkaContext } from './kafka/context.ts';
import { KafkaDeadLetterSink } from './kafka/dead-letters.ts';
import { KafkaSink } from './kafka/sink.ts';
import { KafkaSource } from './kafka/source.ts';
import { loadSink } from './module/sink.ts';
import { SocketSource } from './socket/source.ts';
import type { DeadLetterSpec, SinkSpec, SourceSpec } from './spec.ts';

/** What a source or sink needs besides its spec. */
export interface EndContext {
  /** The stream's name. */
  readonly name: string;
  /** The folder that the spec's paths are relative to. */
  readonly baseDir: string;
  /** As `--brokers` takes them. */
  readonly brokers: string;
  readonly logger: Logger;
  readonly env?: NodeJS.ProcessEnv;
}

export interface SourceOptions {
  readonly exactlyOnce?: boolean;
  /** How the model's training data was read, for records that do not name their own columns. */
  readonly reading?: Pick<DataOptions, 'columns' | 'folderCol' | 'fileCol'> & { optionalColumns?: readonly string[] };
  /** Files and folders that a file source must not read. */
  readonly exclude?: readonly string[];
}

export type SinkOptions = Pick<FileSinkOptions, 'confirmOwner' | 'sourceChanged'>;

function kafkaContext({ brokers, env, logger, baseDir }: EndContext): KafkaContext {
  return { settings: kafkaSettings(brokers, env), logger, baseDir, env };
}

const sharedWith = (source?: Source): KafkaSource | undefined => (source instanceof KafkaSource ? source : undefined);

/** Makes the source that a spec describes. Its caller then calls `open` on it, and in the end `close`. */
export async function openSource(spec: SourceSpec, context: EndContext, options: SourceOptions = {}): Promise<Source> {
  const { name, baseDir, logger, env } = context;
  const { exactlyOnce = false, reading: { optionalColumns, ...reading } = {}, exclude } = options;
  const { columns } = reading;
  switch (spec.type) {
    case 'kafka':
      return new KafkaSource(spec, { ...kafkaContext(context), columns }, { name, exactlyOnce });
    case 'socket':
      return new SocketSource({ ...spec, decoder: await createDecoder(spec, { baseDir, env, columns }), logger });
    case 'file': {
      const { type: _, maxFilesPerTrigger: maxFiles, settle, ...data } = spec;
      const settleMs = durationMs(settle);
      return new FileSource({
        data: { ...reading, ...data },
        optionalColumns,
        baseDir,
        maxFiles,
        settleMs,
        exclude,
        logger,
      });
    }
  }
}

/** Given the stream's source, a Kafka sink shares its connections, and its transaction if it has one. */
export async function createSink(
  spec: SinkSpec,
  context: EndContext,
  source?: Source,
  options: SinkOptions = {},
): Promise<Sink> {
  const { name: stream, baseDir, logger } = context;
  switch (spec.type) {
    case 'kafka':
      return new KafkaSink(spec, kafkaContext(context), sharedWith(source));
    case 'file':
      return new FileSink({
        path: resolve(baseDir, spec.path),
        format: spec.format === 'csv' ? 'csv' : 'json',
        stream,
        logger,
        ...options,
      });
    case 'console':
      return consoleSink(spec);
    case 'module':
      return loadSink(resolve(baseDir, spec.path), spec.options);
  }
}

export async function createDeadLetterSink(
  spec: DeadLetterSpec,
  context: EndContext,
  source: Source,
): Promise<DeadLetterSink> {
  switch (spec.type) {
    case 'kafka':
      return new KafkaDeadLetterSink(spec, kafkaContext(context), sharedWith(source));
    case 'file':
      return deadLetterFile(resolve(context.baseDir, spec.path));
    case 'console':
      return consoleDeadLetters(spec);
    case 'module':
      return loadSink(resolve(context.baseDir, spec.path), spec.options);
  }
}
