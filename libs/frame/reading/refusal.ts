import type { ErrorCode } from '../../core/index.ts';

/** Why a value is not read. `reason` continues a sentence that starts with the column's name and the value. */
export class Refusal {
  readonly code: ErrorCode;
  readonly reason: string;

  constructor(code: ErrorCode, reason: string) {
    this.code = code;
    this.reason = reason;
  }
}

export const ambiguous = (reason: string): Refusal => new Refusal('AMBIGUOUS_VALUE', reason);
export const wrongType = (reason: string): Refusal => new Refusal('WRONG_TYPE', reason);
