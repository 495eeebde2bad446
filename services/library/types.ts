/*
 * The library's own types. They name nothing from the rest of the package, so that its insides stay free to change,
 * and a program needs no other package's types to use them.
 */

/** Times are ISO 8601 text, and only a whole number beyond 2^53 is a bigint. */
export type Value = null | boolean | number | bigint | string | Value[] | { [key: string]: Value };
export type Row = Record<string, Value>;

/** A spec as YAML or JSON text, or as the object that it parses to. */
export type Spec = string | Readonly<Record<string, unknown>>;

export interface Failure {
  readonly code: string;
  readonly message: string;
}

/** `base` and the contributions of all the inputs add up to the model's raw margin, or to a forest's probability or value. */
export interface Explanation {
  readonly base: number;
  /** The largest effects first. */
  readonly reasons: readonly { readonly input: string; readonly value: Value; readonly contribution: number }[];
}

export interface Prediction {
  readonly id: string;
  readonly model?: string;
  readonly version?: number;
  readonly prediction?: number;
  readonly predictedLabel?: string | null;
  readonly probability?: number[];
  /** With `explain`. */
  readonly explanation?: Explanation;
  /** The kept columns. */
  readonly values?: Row;
  /** In place of the rest, for a record that could not be scored. */
  readonly error?: Failure;
  /** In place of the rest, for a record that a filter left out. */
  readonly dropped?: true;
}

/** The results of one micro-batch: predictions, or the flat rows of a query. */
export interface Batch<Result = Prediction & Row> {
  readonly length: number;
  /** The source's records from `start` up to `end`. After a crash they can come again: drop repeats by these, or by id. */
  readonly ranges: readonly { readonly origin: string; readonly start: number; readonly end: number }[];
  records(): Result[];
}

export interface DeadLetters {
  /** Each record is as it arrived: text, or else Base64 where it is not UTF-8. */
  records(): { id: string; error: Failure; record?: string; recordBase64?: string }[];
}

/** Calls never overlap. If `addBatch` throws it is called again with back-off, and the position waits for it. */
export interface Sink<B = Batch> {
  open?(): Promise<void> | void;
  addBatch(batchId: number, batch: B): Promise<void> | void;
  close?(): Promise<void> | void;
}

/** Records from the program itself. Each `push` is one micro-batch. */
export interface Queue {
  /** Resolves with true once the records are committed, or with false if the stream stops first. */
  push(records: readonly object[]): Promise<boolean>;
  /** The stream finishes what has been pushed, and then ends. */
  end(): void;
}

/** What a model's windows remember of the records that were scored with it. It lives in this process's memory. */
export interface History {
  /** `bytes` is an estimate. */
  readonly size: { readonly keys: number; readonly events: number; readonly bytes: number };
  /** The records that came after a later one of their key. */
  readonly late: number;
}

export interface ScoreOptions {
  readonly keep?: readonly string[];
  /** How many inputs to give as the reasons for each prediction. */
  readonly explain?: number | 'all';
  /**
   * For a model with windows: earlier records, or `[]` for none, or a history from `createHistory`, to which the records are
   * added. Without it, each record must hold the values of `historyFeatures`.
   */
  readonly history?: readonly object[] | History;
}

export interface Model {
  readonly inputs: readonly { readonly name: string; readonly type: string }[];
  /** The columns that it computes from earlier records. */
  readonly historyFeatures: readonly { readonly name: string; readonly type: string }[];
  /** In the order of `probability`. */
  readonly classes: readonly string[] | undefined;
  /** On the held-out rows. */
  readonly metrics: Readonly<Record<string, number>>;
  /** One result for each record, in order. It throws for an ONNX or a remote model, which needs `scoreAsync`. */
  score(records: readonly object[], options?: ScoreOptions): Prediction[];
  /** As `score`, for any model. */
  scoreAsync(records: readonly object[], options?: ScoreOptions): Promise<Prediction[]>;
  /** Frees an ONNX session or a server's connections, once the calls under way have ended. A program can exit without it. */
  close(): Promise<void>;
  /** A history to keep between calls of `score`, which starts with the `earlier` records. */
  createHistory(earlier?: readonly object[]): History;
  /** What `loadModel` and `scoreline import` read. */
  toBytes(): Uint8Array;
}

export interface Registry {
  models(): Promise<{ name: string; versions: readonly number[]; aliases: Readonly<Record<string, number>> }[]>;
  /** Gives the new version's number. A model's first version becomes its champion. */
  publish(name: string, model: Model, options?: { alias?: string; force?: boolean }): Promise<number>;
  /** `name`, `name@alias`, `name/3` or `name/latest`. */
  load(reference: string): Promise<Model>;
  promote(
    name: string,
    version: number,
    options?: { alias?: string; expected?: number; force?: boolean },
  ): Promise<void>;
  /** Gives the version that the alias has gone back to. */
  rollback(name: string, options?: { alias?: string }): Promise<number>;
  close(): Promise<void>;
}

export interface StreamOptions {
  /** In place of the spec's source, sink and dead letters. */
  readonly source?: Queue;
  readonly sink?: Sink;
  readonly deadLetters?: Sink<DeadLetters>;
  /** By default SCORELINE_REGISTRY, or the folder `.scoreline`. */
  readonly registry?: Registry | string;
  /** By default SCORELINE_BROKERS, or 127.0.0.1:9092. */
  readonly brokers?: string;
  /** The folder that the spec's paths are relative to. */
  readonly baseDir?: string;
  /** Drain what is there now, and end. */
  readonly once?: boolean;
  /** Ends the stream, after the current batch. */
  readonly signal?: AbortSignal;
}

export interface StreamTotals {
  readonly in: number;
  readonly out: number;
  readonly dropped: number;
  readonly dead: number;
}
