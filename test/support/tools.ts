import type { TestContext } from 'vitest';
import { onPath } from '../../deploy/local/index.ts';
import { unavailable } from './index.ts';

/** Fails the test in CI, and skips it elsewhere, unless these commands are on the PATH. */
export function needTools(context: Pick<TestContext, 'skip'>, ...commands: string[]): void {
  const missing = commands.filter((command) => !onPath(command));
  if (missing.length > 0) unavailable(context, `${missing.join(' and ')} must be on the PATH`);
}
