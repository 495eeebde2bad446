import { statSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { enforceLimit, ScorelineError } from '../../core/index.ts';
import { CREDENTIAL_LIMITS } from '../limits.ts';
import { jwtExpiry } from './jwt.ts';
import { isToken, type TokenSource, TokenUnavailable } from './source.ts';

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/**
 * A token that another program keeps fresh, as the kubelet does. The file is read at every use. That program may be late
 * or halfway through a write, so a file that is gone, empty or expired is an outage.
 *
 * Messages name the variable and not the path, in case it was set to the token itself.
 */
export function tokenFile(variable: string, path: string): TokenSource {
  try {
    statSync(path);
  } catch (error) {
    throw new ScorelineError('FILE_NOT_FOUND', `${variable} must be the path of a readable file (${codeOf(error)}).`);
  }
  const file = `the file in ${variable}`;
  const unreadable = (error: unknown): never => {
    throw new TokenUnavailable(`${file} cannot be read (${codeOf(error)})`);
  };
  return {
    async get() {
      enforceLimit(CREDENTIAL_LIMITS.token, (await stat(path).catch(unreadable)).size, variable);
      const token = (await readFile(path, 'utf8').catch(unreadable)).trim();
      if (token === '') throw new TokenUnavailable(`${file} is empty`);
      if (!isToken(token))
        throw new ScorelineError('BAD_USAGE', `The file in ${variable} must hold the token alone, with no spaces.`);
      const expiry = jwtExpiry(token);
      if (expiry !== undefined && expiry <= Date.now())
        throw new TokenUnavailable(`the token in ${file} expired at ${new Date(expiry).toISOString()}`);
      return token;
    },
    discard() {},
  };
}
