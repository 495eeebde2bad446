import type { Logger } from '../../core/index.ts';

export interface Token {
  readonly value: string;
  /** In milliseconds since the epoch, by this machine's clock. */
  readonly expiresAt: number;
}

/** Where bearer tokens come from. It keeps its secrets out of its properties, so it is safe to log. */
export interface TokenSource {
  /** A token that has not expired. Throws `TokenUnavailable` in an outage, and a `ScorelineError` for a refusal. */
  get(logger?: Logger): Promise<string>;
  /** Reports that a server refused this token, so that `get` looks for another. */
  discard(token: string): void;
}

/** No token can be had just now. The caller retries, as for an outage of the server that the token is for. */
export class TokenUnavailable extends Error {
  override readonly name = 'TokenUnavailable';
}

/** A token goes into an HTTP header or between SASL's separators, so it must be printable ASCII with no spaces. */
export function isToken(text: string): boolean {
  return /^[\x21-\x7e]+$/.test(text);
}

const MAX_QUOTED_CHARACTERS = 300;

/** A server's own words, which may echo the request, as one short line that is safe to log. */
export function withoutSecrets(text: string, ...secrets: readonly string[]): string {
  const hidden = secrets.reduce((left, secret) => (secret ? left.replaceAll(secret, '***') : left), text);
  return hidden.replace(/\p{Cc}+/gu, ' ').slice(0, MAX_QUOTED_CHARACTERS);
}
