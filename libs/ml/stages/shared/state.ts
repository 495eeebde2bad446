import { z } from 'zod';
import { ScorelineError } from '../../../core/index.ts';

/** The state of a stage that learns nothing. */
export const noState = z.strictObject({});

/** For `load`: saved state may come from anywhere, so a stage checks what its schema cannot. */
export function checkState(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new ScorelineError('BAD_MODEL', `Its saved state is not consistent: ${problem}`);
}
