import type { z } from 'zod';
import { type ErrorCode, enforceLimit, ScorelineError } from '../core/index.ts';
import { problemsOf, specErrorMap } from './issues.ts';
import { SPEC_LIMITS } from './limits.ts';
import { type SpecPath, YamlSource } from './yaml.ts';

export type { SpecPath };

const PROBLEMS_SHOWN = 5;

/** A valid spec, which can still say where each of its values was written. */
export interface SpecDocument<T> {
  readonly value: T;
  /** The data as written, before defaults. */
  readonly raw: unknown;
  /** `file:line:column` of the value at a path such as `['stages', 2]`, for faults that are found later. */
  locate(path: SpecPath): string;
}

interface CheckOptions {
  readonly code?: ErrorCode;
  locate?(path: SpecPath, part: 'key' | 'value'): string;
  /** Text to add to the first problem. */
  hint?(path: SpecPath, part: 'key' | 'value'): string;
}

/**
 * Validates data that is already parsed, such as a JSON body. `source` starts each line of the error.
 * A schema's own message that starts in lower case continues the value's path: "must be odd".
 */
export function checkSpec<T>(data: unknown, schema: z.ZodType<T>, source = 'spec', options: CheckOptions = {}): T {
  const result = schema.safeParse(data, { error: specErrorMap });
  if (result.success) return result.data;
  const problems = problemsOf(result.error.issues);
  const lines = problems
    .slice(0, PROBLEMS_SHOWN)
    .map(({ path, part, message }) => `${options.locate?.(path, part) ?? source}: ${message}`);
  lines[0] += options.hint?.(problems[0].path, problems[0].part) ?? '';
  if (problems.length > lines.length) lines.push(`… and ${problems.length - lines.length} more`);
  throw new ScorelineError(options.code ?? 'BAD_SPEC', lines.join('\n'));
}

/** Parses YAML or JSON text, and validates it. `source` is the name that errors give, usually a file's. */
export function parseSpec<T>(text: string, schema: z.ZodType<T>, source = 'spec'): SpecDocument<T> {
  enforceLimit(SPEC_LIMITS.bytes, Buffer.byteLength(text), source);
  const yaml = new YamlSource(text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n'), source);
  return {
    value: checkSpec(yaml.value, schema, source, yaml),
    raw: yaml.value,
    locate: (path) => yaml.locate(path, 'value'),
  };
}
