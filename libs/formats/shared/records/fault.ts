import type { ErrorCode, Failure } from '../../../core/index.ts';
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

/** Fails the row if the record is at fault. Anything else is not the record's doing, and is thrown on. */
export function failRecord(verdicts: Verdicts, row: number, error: unknown): void {
  if (!(error instanceof RecordFault)) throw error;
  verdicts.fail(row, error.code, error.message);
}
