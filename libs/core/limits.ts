import { ScorelineError } from './errors.ts';

/** A stated limit. Each library declares its own in `limits.ts`, and the reference page is generated from them. */
export interface Limit {
  readonly max: number;
  /** What is counted, worded to follow the number: "levels of nesting in a JSON record". */
  readonly of: string;
}

export function describeLimit(limit: Limit): string {
  return `${limit.max.toLocaleString('en-US')} ${limit.of}`;
}

export function enforceLimit(limit: Limit, actual: number, where: string): void {
  if (actual > limit.max)
    throw new ScorelineError('LIMIT_EXCEEDED', `${where}: over the limit of ${describeLimit(limit)}`);
}
