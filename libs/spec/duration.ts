import { z } from 'zod';

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const;
const DURATION = /^(\d+(?:\.\d+)?) ?(ms|milliseconds?|s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?)$/;
const ADVICE = 'must be a time with its unit, such as 500ms, 10s, 5m or 2h';

/** Timers fire at once when asked to wait longer than this. */
const MAX_MS = 2 ** 31 - 1;

/** The milliseconds in a {@link duration}. */
export function durationMs(text: string): number {
  const [, amount, unit] = DURATION.exec(text) ?? [];
  const short = unit === 'ms' || unit?.startsWith('milli') ? 'ms' : unit?.[0];
  return Number(amount) * UNIT_MS[short as keyof typeof UNIT_MS];
}

/** A span of time, such as `500ms` or Spark's `10 seconds`. It stays text, so that a parsed spec can be parsed again. */
export const longDuration = z.string({ error: ADVICE }).regex(DURATION, { error: ADVICE, abort: true });

/** A span of time that a timer can wait for. */
export const duration = longDuration.refine((text) => durationMs(text) <= MAX_MS, 'must be at most 24 days');
