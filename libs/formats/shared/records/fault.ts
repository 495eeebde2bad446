import { describeLimit, type ErrorCode, type Failure, type Limit } from '../../../core/index.ts';
import type { Verdicts } from '../../../frame/index.ts';

/** Why one record cannot be read. Not an Error: a flood of bad records must not pay for a stack trace each. */
export class RecordFault implements Failure {
  readonly code: ErrorCode;
  readonly message: string;

  constructor(message: string, code: ErrorCode = 'MALFORMED_RECORD') {
    this.code = code;
    this.message = message;
  }
}

export const TOMBSTONE = new RecordFault('The record has no value (it is a tombstone)');

/** A change event with no new row, such as Debezium's delete. There is nothing to score, so it is a counted drop. */
export const DELETED = new RecordFault('The row was deleted');

export function overLimit(limit: Limit): RecordFault {
  return new RecordFault(`Over the limit of ${describeLimit(limit)}`, 'LIMIT_EXCEEDED');
}

/** Fails the row if `error` is a `RecordFault`. Any other error is not caused by the record, and is rethrown. */
export function failRecord(verdicts: Verdicts, row: number, error: unknown): void {
  if (!(error instanceof RecordFault)) throw error;
  if (error === DELETED) verdicts.drop(row);
  else verdicts.fail(row, error.code, error.message);
}
