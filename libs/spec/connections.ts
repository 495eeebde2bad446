/*
 * A spec never holds an address or a password. It names a connection, whose URL the operator gives in the environment. So a
 * spec that is sent over HTTP can reach only what the operator has named.
 */
import { z } from 'zod';
import { quote, ScorelineError } from '../core/index.ts';

export const connectionName = z
  .string()
  .regex(
    /^[A-Za-z][\w-]{0,63}$/,
    'must be the name of a connection, not its URL: give that in SCORELINE_CONNECTION_<NAME>',
  )
  .describe('Names the URL in `SCORELINE_CONNECTION_<NAME>`.');

export interface NamedConnection {
  /** The environment variable that holds the URL. Messages name this. */
  readonly variable: string;
  /** It may hold a password, so no part of it goes into a message or a log. */
  readonly url: string;
}

/** The connection that a spec names. Its URL must have one of the `schemes`, of which the first is given as advice. */
export function connectionNamed(name: string, schemes: readonly string[], env = process.env): NamedConnection {
  const variable = `SCORELINE_CONNECTION_${name.toUpperCase().replaceAll('-', '_')}`;
  const url = env[variable]?.trim();
  if (url && schemes.some((scheme) => url.toLowerCase().startsWith(`${scheme}://`))) return { variable, url };
  const problem = url ? 'is of another kind' : 'is not set';
  throw new ScorelineError(
    'BAD_USAGE',
    `The connection ${quote(name)} ${problem}. Set ${variable} to a URL that starts with ${schemes[0]}://`,
  );
}
