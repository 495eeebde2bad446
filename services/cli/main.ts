#!/usr/bin/env node
import { CommanderError } from 'commander';
import { ERRORS, messageOf, ScorelineError } from '../../libs/core/index.ts';
import { createProgram } from './program.ts';

const EXIT_FAILED = 1;
const EXIT_BAD_INPUT = 2;

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  if (error instanceof ScorelineError) {
    process.stderr.write(`error: ${error.message} [${error.code}]\n`);
    return ERRORS[error.code].origin === 'input' ? EXIT_BAD_INPUT : EXIT_FAILED;
  }
  // The operating system's refusals explain themselves. Anything else is our fault, and its trace is worth having.
  const fromSystem = error instanceof Error && 'syscall' in error;
  process.stderr.write(`error: ${error instanceof Error && !fromSystem ? error.stack : messageOf(error)}\n`);
  return EXIT_FAILED;
}

// A reader such as `head` may close the pipe once it has enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : report(error)));

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
