import { createRequire } from 'node:module';
import type { pino as Pino } from 'pino';
import { type Logger, messageOf, quote, ScorelineError } from '../core/index.ts';

const LEVELS = ['debug', 'info', 'warn', 'error'] as const;
type Level = (typeof LEVELS)[number];

export type LogFormat = 'json' | 'text';

/** Logs to stderr. SCORELINE_LOG_FORMAT overrides the format, and SCORELINE_LOG_LEVEL the level. */
export function createLogger(format: LogFormat, env: NodeJS.ProcessEnv = process.env): Logger {
  const level = setting(env, 'SCORELINE_LOG_LEVEL', LEVELS) ?? 'info';
  const chosen = setting(env, 'SCORELINE_LOG_FORMAT', ['json', 'text']) ?? format;
  return chosen === 'json' ? jsonLogger(level) : textLogger(level);
}

function setting<T extends string>(env: NodeJS.ProcessEnv, name: string, choices: readonly T[]): T | undefined {
  const value = env[name];
  const choice = choices.find((candidate) => candidate === value?.toLowerCase());
  if (value && !choice)
    throw new ScorelineError('BAD_USAGE', `${name} is ${quote(value)}. Use one of: ${choices.join(', ')}.`);
  return choice;
}

function jsonLogger(level: Level): Logger {
  // Loaded here, so that short commands do not pay for it.
  const pino: typeof Pino = createRequire(import.meta.url)('pino');
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: (error: unknown) => (error instanceof Error ? messageOf(error) : error) },
    },
    process.stderr,
  );
}

/** For a person at a terminal: the message, then the fields that the message does not already mention. */
function textLogger(threshold: Level): Logger {
  const method = (level: Level) => (fields: Record<string, unknown>, message: string) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(threshold)) return;
    const details = Object.entries(fields)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [key, textOf(value)])
      .filter(([, text]) => !mentions(message, text))
      .map(([key, text]) => `${key}=${text}`);
    const prefix = level === 'info' ? '' : `${level === 'warn' ? 'warning' : level}: `;
    process.stderr.write(`${prefix}${message}${details.length > 0 ? ` (${details.join(', ')})` : ''}\n`);
  };
  const logger: Logger = {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    child: () => logger,
  };
  return logger;
}

function textOf(value: unknown): string {
  return typeof value === 'object' && !(value instanceof Error) ? JSON.stringify(value) : messageOf(value);
}

/** A bare number in a message may count something else, so it never stands for a field. */
function mentions(message: string, text: string): boolean {
  return Number.isNaN(Number(text)) && message.includes(text);
}
