import { z } from 'zod';
import { ScorelineError } from '../../../core/index.ts';

/** SQL that `compile` accepts. A mistake in it is then reported with the spec's line, before any data is read. */
export function sqlText(compile: (text: string) => unknown): z.ZodType<string> {
  return z.string().superRefine((text, context) => {
    try {
      compile(text);
    } catch (error) {
      if (!(error instanceof ScorelineError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
    }
  });
}
