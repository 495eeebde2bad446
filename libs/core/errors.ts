interface ErrorKind {
  /** Where the fault lies. A command exits with 2 for `input`, and with 1 for `runtime`. */
  readonly origin: 'input' | 'runtime';
  readonly status: number;
  /** The same call may succeed later, unchanged. */
  readonly retriable?: true;
  readonly meaning: string;
}

const input = (status: number, meaning: string): ErrorKind => ({ origin: 'input', status, meaning });
const runtime = (status: number, meaning: string): ErrorKind => ({ origin: 'runtime', status, meaning });
const transient = (meaning: string): ErrorKind => ({ origin: 'runtime', status: 503, retriable: true, meaning });

/** Every code that a user can meet: in a dead letter, an HTTP reply or a command's message. Codes never change. */
export const ERRORS = {
  BAD_USAGE: input(400, 'An argument, flag or setting is wrong.'),
  BAD_SPEC: input(400, 'A pipeline or stream spec is not valid.'),
  BAD_EXPRESSION: input(400, 'An SQL expression cannot be parsed, or does not fit its columns.'),
  BAD_REQUEST: input(400, 'An HTTP request does not match its route.'),
  LIMIT_EXCEEDED: input(413, 'Something is larger or deeper than its stated limit.'),
  UNSUPPORTED: input(422, 'A stage, objective or format that Scoreline does not implement.'),

  FILE_NOT_FOUND: input(404, 'A path names no readable file.'),
  BAD_FILE: input(422, 'A file is damaged, or is not in the format that it was read as.'),
  AMBIGUOUS_FILE: input(422, 'A file can be read in more than one way, and an option must settle which.'),
  MISSING_COLUMN: input(422, 'The data lacks a column that is needed.'),
  BAD_TRAINING_DATA: input(422, 'The rows cannot be learned from, such as when none are left or a label is invalid.'),

  MALFORMED_RECORD: input(422, 'A record cannot be parsed in its format.'),
  UNKNOWN_SCHEMA: input(
    422,
    'A record names a schema that the Schema Registry does not have, or one that the source does not read.',
  ),
  NO_INPUTS: input(422, "A record has none of the model's inputs."),
  MISSING_INPUT: input(422, "A record lacks one of the model's inputs, and the stream is strict."),
  WRONG_TYPE: input(422, "A value cannot be converted to its column's type without loss."),
  AMBIGUOUS_VALUE: input(
    422,
    'A value or a key can be read in more than one way, and a setting or its producer must settle which.',
  ),
  NULL_VALUE: input(422, 'A value is missing where the stage does not allow that.'),
  UNSEEN_CATEGORY: input(422, 'A category was not in the training data, and handleInvalid is error.'),
  INVALID_VALUE: input(422, 'A value is outside what the stage accepts.'),
  NO_HISTORY: input(422, 'A model computes features from earlier records, and was given neither those nor the values.'),
  NO_TABLE: input(422, 'A model was saved without the rows of a table, and that table has not been bound.'),
  RECORD_REFUSED: input(422, 'A model server or a sink refused a record, while it took others.'),
  RECORD_TOO_LARGE: input(413, 'A record, or its prediction, is larger than its limit.'),

  MODEL_NOT_FOUND: input(404, 'No such model, version or alias.'),
  NOT_FOUND: input(404, 'No such route, stream, job or data set.'),
  CONFLICT: input(409, 'An alias or another stored thing is not in the state that the caller expected.'),
  IN_USE: input(409, 'An alias, stream or job still uses what was to be deleted.'),
  INCOMPATIBLE_MODEL: input(409, 'The new version needs other inputs, or gives other outputs, than the current one.'),
  BAD_MODEL: input(422, 'A model fails its checksum, its validation or its self-check.'),
  NEWER_FORMAT: input(422, 'Something was stored by a newer release of Scoreline.'),
  UNAUTHORIZED: input(401, 'A token is missing or wrong.'),
  FORBIDDEN: input(403, 'The token, host, origin or spec is not allowed to do this.'),

  REGISTRY_UNAVAILABLE: transient('The model registry cannot be reached.'),
  KAFKA_UNAVAILABLE: transient('The Kafka brokers cannot be reached.'),
  SCHEMA_REGISTRY_UNAVAILABLE: transient('The Schema Registry cannot be reached.'),
  TABLE_UNAVAILABLE: transient('A live table cannot be reached, or is too far behind.'),
  MODEL_SERVER_UNAVAILABLE: transient('A model server cannot be reached, is too slow, or refuses every record.'),
  SINK_FAILED: transient('A sink did not take a batch, or could not be opened or closed.'),
  BUSY: transient('Too much work is waiting.'),
  SERVER_REFUSED: runtime(
    502,
    'Kafka, Redis, the Schema Registry, a model server or a sink refused the credentials or the request.',
  ),
  DATA_LOSS: runtime(
    500,
    'Records were removed from a topic before the stream read them, or the topic was truncated or made again.',
  ),
  SUPERSEDED: runtime(409, 'Another process has taken over this stream or learner.'),
  STALLED: runtime(500, 'A stream has made no progress for too long.'),
  CRASHED: runtime(500, "A stream's own process ended: an error was left uncaught, a sink exited, or it was killed."),
  DIVERGED: runtime(422, "A learner's weights grew without bound."),
  CANCELLED: runtime(409, 'The work was cancelled.'),
  IO_FAILED: runtime(500, 'The operating system refused a file or a port.'),
  INTERNAL: runtime(500, 'A fault in Scoreline itself.'),
} as const satisfies Record<string, ErrorKind>;

export type ErrorCode = keyof typeof ERRORS;

/** An error in the form that crosses threads, topics and HTTP. */
export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
}

/** An expected failure. Its message names the place and what to do, and is shown with no stack trace. */
export class ScorelineError extends Error implements Failure {
  override readonly name = 'ScorelineError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  get retriable(): boolean {
    return ERRORS[this.code].retriable === true;
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ScorelineError {
  return error instanceof ScorelineError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function failureOf(error: unknown): Failure {
  return { code: error instanceof ScorelineError ? error.code : 'INTERNAL', message: messageOf(error) };
}
