import type { z } from 'zod';
import { counted, quote, suggest } from '../core/index.ts';
import { isRecord, type SpecPath } from './yaml.ts';

type Issue = z.core.$ZodIssue;

/** One thing wrong with a spec, in words for the person who wrote it. */
export interface Problem {
  readonly path: SpecPath;
  readonly part: 'key' | 'value';
  readonly message: string;
}

const EXPECTED: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a mapping of keys to values',
  record: 'a mapping of keys to values',
};

function shown(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (value === null || value === undefined) return 'empty';
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a mapping';
  return String(value);
}

/** `stages[2].maxIter`. */
function pathText(path: SpecPath): string {
  const steps = path.map((step) => {
    if (typeof step === 'number') return `[${step}]`;
    return /^\w{1,80}$/.test(String(step)) ? `.${String(step)}` : `[${quote(String(step))}]`;
  });
  return steps.join('').replace(/^\./, '') || 'The spec';
}

function oneOf(input: unknown, options: readonly unknown[]): string {
  if (input === undefined) return `is missing. ${suggest('', options.map(String))}`;
  if (options.length === 1) return `must be ${shown(options[0])}, not ${shown(input)}`;
  return `cannot be ${shown(input)}. ${suggest(typeof input === 'object' ? '' : String(input), options.map(String))}`;
}

function bound(origin: string, limit: number | bigint, words: string): string {
  if (origin === 'string') return `must have ${words} ${counted(Number(limit), 'character')}`;
  return origin === 'array' ? `must have ${words} ${counted(Number(limit), 'item')}` : `must be ${words} ${limit}`;
}

/** Zod's error map. Each message continues a sentence that starts with the value's path. */
export function specErrorMap(issue: z.core.$ZodRawIssue): string | undefined {
  const { input } = issue;
  switch (issue.code) {
    case 'invalid_type': {
      if (input === undefined) return 'is missing';
      const unquoted = issue.expected === 'string' && ['number', 'boolean'].includes(typeof input);
      const advice = unquoted ? '. Put it in quotes' : '';
      return `must be ${EXPECTED[issue.expected] ?? issue.expected}, not ${shown(input)}${advice}`;
    }
    case 'invalid_value':
      return oneOf(input, issue.values);
    case 'too_small':
      if (issue.minimum === 1 && ['string', 'array'].includes(issue.origin)) return 'must not be empty';
      return bound(issue.origin, issue.minimum, issue.inclusive === false ? 'above' : 'at least');
    case 'too_big':
      return bound(issue.origin, issue.maximum, issue.inclusive === false ? 'below' : 'at most');
    case 'invalid_format':
      return `cannot be ${shown(input)}${issue.pattern ? `: it must match ${issue.pattern}` : ''}`;
    case 'invalid_union': {
      const { discriminator, propValues } = unionOf(issue.inst);
      if (discriminator === undefined || !isRecord(input)) return input === undefined ? 'is missing' : undefined;
      return oneOf(input[discriminator], [...(propValues?.[discriminator] ?? [])].filter(Boolean));
    }
    case 'unrecognized_keys':
      // Only here is the object's schema at hand, so its valid keys travel in the message.
      return JSON.stringify(Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {}));
    default:
      return undefined;
  }
}

function unionOf(schema: unknown): { discriminator?: string; propValues?: Record<string, Set<unknown>> } {
  const internals = (schema as z.ZodDiscriminatedUnion | undefined)?._zod;
  return { discriminator: internals?.def.discriminator, propValues: internals?.propValues };
}

function isTypeMismatch(issues: readonly Issue[]): boolean {
  return issues.some(({ code, path }) => code === 'invalid_type' && path.length === 0);
}

export function problemsOf(issues: readonly Issue[], prefix: SpecPath = []): Problem[] {
  const problems = issues.flatMap((issue): Problem[] => {
    const path = [...prefix, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      const valid: string[] = issue.message.startsWith('[') ? JSON.parse(issue.message) : [];
      return issue.keys.map((key) => ({
        path: [...path, key],
        part: 'key',
        message: `${pathText(path)} has no key ${quote(key)}. ${suggest(key, valid)}`,
      }));
    }
    if (issue.code === 'invalid_key') return problemsOf(issue.issues, path);
    if (issue.code === 'invalid_union' && issue.errors.length > 0 && issue.message === 'Invalid input') {
      // The branch of the right type with the fewest faults is the one that was meant.
      const [meant] = issue.errors.filter((branch) => !isTypeMismatch(branch)).sort((a, b) => a.length - b.length);
      if (meant) return problemsOf(meant, path);
      const types = issue.errors.flat().flatMap((inner) => (inner.code === 'invalid_type' ? [inner.expected] : []));
      const choices = [...new Set(types.map((type) => EXPECTED[type] ?? type))].join(', or ');
      return [{ path, part: 'value', message: `${pathText(path)} must be ${choices}` }];
    }
    const separator = /^[a-z]/.test(issue.message) ? ' ' : ': ';
    return [{ path, part: 'value', message: `${pathText(path)}${separator}${issue.message}` }];
  });
  // A misspelt key is also reported as a missing key, so the misspelling goes first.
  return problems.sort((a, b) => Number(b.part === 'key') - Number(a.part === 'key'));
}
