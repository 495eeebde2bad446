import type { z } from 'zod';
import type { Logger } from '../core/index.ts';
import type { DataOptions } from '../formats/index.ts';
import type { Batch, DeadLetterBatch, OfSystem, Sink, Source } from './contract.ts';

/** What every source and sink needs besides its spec. */
export interface ConnectorContext {
  /** The stream's name. */
  readonly name: string;
  /** The folder that the spec's paths are relative to. */
  readonly baseDir: string;
  /** As `--brokers` takes them. */
  readonly brokers: string;
  readonly logger: Logger;
  readonly env?: NodeJS.ProcessEnv;
}

export interface SourceContext extends ConnectorContext {
  /** Store the position in a transaction, for the sinks to join. */
  readonly exactlyOnce?: boolean;
  /** How the model's training data was laid out, for records that do not name their own columns. */
  readonly layout?: Pick<DataOptions, 'columns' | 'folderCol' | 'fileCol'> & { optionalColumns?: readonly string[] };
  /** The files and folders that the stream itself writes, which the source must not read. */
  readonly exclude?: readonly string[];
}

export interface SinkContext extends ConnectorContext {
  /** Tells the sinks of one stream apart, such as `sinks[1] (webhook)`. Absent for its only sink. */
  readonly label?: string;
  /** The connection of the stream's source. */
  readonly sourceConnection?: OfSystem;
  /** For a stream that runs on one scorer at a time. It throws SUPERSEDED if another scorer has taken over. */
  confirmOwner?(): Promise<unknown>;
  /** The stream has been reset and pointed at another source. */
  readonly sourceChanged?: boolean;
}

/** A topic or a path, as the spec writes it, that holds a connector's records. */
export interface Location {
  readonly kind: 'topic' | 'path';
  readonly name: string;
}

/** What a spec that arrives over HTTP would reach: files, which must be in the data folder, or something forbidden. */
export type Access = { readonly files: readonly (string | undefined)[] } | { readonly forbidden: string };

/** A strict object with a literal `type`, which is the connector's name in specs. */
type ConnectorSchema = z.ZodObject<{ type: z.ZodLiteral<string> }, z.core.$strict>;

/**
 * All there is to say about a kind of source or sink. Spec validation, the JSON Schema, the reference page, the checks
 * on specs from HTTP and the common tests derive from it.
 */
export interface Connector<Schema extends ConnectorSchema = ConnectorSchema> {
  readonly summary: string;
  readonly schema: Schema;
  /** For the reference page. */
  readonly example: z.input<Schema>;
  /** The system whose transactions it can take part in. A source and a sink of the same system give exactly once. */
  readonly transactions?: string;
  /** It runs a user's JavaScript, which may block the process for ever. */
  readonly runsUserCode?: boolean;

  access(spec: z.output<Schema>): Access;
  /** No two connectors of a stream may share one of these. */
  locations?(spec: z.output<Schema>): readonly Location[];
}

export interface SourceConnector<Schema extends ConnectorSchema = ConnectorSchema> extends Connector<Schema> {
  /**
   * Where the position is stored. `server`: by the source's server, which also shares the partitions among scorers.
   * `checkpoint`: by the engine, in the registry, so the stream runs on one scorer at a time. `none`: it cannot replay.
   */
  readonly position: 'server' | 'checkpoint' | 'none';
  /** The engine calls `open` on the result, and in the end `close`. */
  create(spec: z.output<Schema>, context: SourceContext): Promise<Source> | Source;
  /**
   * Names the data that positions refer to, such as `the files at "in"`. It is stored in checkpoints and compared on
   * restart, so its wording must never change. By default it is `a <type> source`.
   */
  describe?(spec: z.output<Schema>): string;
}

export interface SinkConnector<Schema extends ConnectorSchema = ConnectorSchema, B = Batch> extends Connector<Schema> {
  /** Whether a batch that is written again, as after a crash, leaves its records there once. */
  readonly idempotent: boolean;
  /** The engine calls `open` on the result, and in the end `close`. */
  create(spec: z.output<Schema>, context: SinkContext): Promise<Sink<B>> | Sink<B>;
}

export type DeadLetterConnector<Schema extends ConnectorSchema = ConnectorSchema> = SinkConnector<
  Schema,
  DeadLetterBatch
>;

/** These three infer a connector's types from its schema. */
export const defineSource = <S extends ConnectorSchema>(source: SourceConnector<S>): SourceConnector<S> => source;
export const defineSink = <S extends ConnectorSchema>(sink: SinkConnector<S>): SinkConnector<S> => sink;
export const defineDeadLetterSink = <S extends ConnectorSchema>(sink: DeadLetterConnector<S>): DeadLetterConnector<S> =>
  sink;

export function typeOf({ schema }: Connector): string {
  return schema.shape.type.value;
}
