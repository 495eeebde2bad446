import { type ErrorCode, printable, ScorelineError } from '../core/index.ts';

const CONTEXT = 40;

/** A mistake in an expression, thrown where its position in the text is not known. The evaluator adds the position. */
export class ExpressionError extends Error {}

/** An operand has a type that its operator cannot take. */
export class TypeMismatch extends ExpressionError {}

export const NOT_SINGLE = 'a vector is not a single value. Pick one slot, as in probability[1]';

/** An error that quotes the expression around `at`, and gives the position. */
export function errorAt(text: string, at: number, problem: string, code: ErrorCode = 'BAD_EXPRESSION'): ScorelineError {
  const [start, end] = [Math.max(0, at - CONTEXT), at + CONTEXT];
  const excerpt = printable(text.slice(start, end).replace(/\s+/g, ' ').trim());
  const place = at >= text.trimEnd().length ? 'the end' : `character ${at + 1}`;
  const shown = `${start > 0 ? '…' : ''}${excerpt}${end < text.length ? '…' : ''}`;
  return new ScorelineError(code, `At ${place} of "${shown}": ${problem}`);
}
