import { z } from 'zod';
import { ScorelineError } from '../../../core/index.ts';

/** Reports the mistake that `compile` throws, if any, at `path` below the value that is being checked. */
export function reportAt(context: z.RefinementCtx, path: string[], compile: () => unknown): void {
  try {
    compile();
  } catch (error) {
    if (!(error instanceof ScorelineError)) throw error;
    context.addIssue({ code: 'custom', path, message: error.message });
  }
}

/** SQL that `compile` accepts. A mistake in it is then reported with the spec's line, before any data is read. */
export function sqlText(compile: (text: string) => unknown): z.ZodType<string> {
  return z.string().superRefine((text, context) => reportAt(context, [], () => compile(text)));
}
