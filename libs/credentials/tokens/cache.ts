import { type Logger, messageOf, Throttle, within } from '../../core/index.ts';
import { type Token, type TokenSource, TokenUnavailable } from './source.ts';

/** The shares of a token's life after which it is renewed, and after which it could expire on its way to a server. */
const RENEW_AFTER = 0.75;
const USE_UNTIL = 0.98;
/** However many connections need a token, its issuer is asked at most this often. */
const MIN_INTERVAL_MS = 1000;
/** How long a renewal may hold up callers who could use the old token. */
const PATIENCE_MS = 1000;
const WARN_EVERY_MS = 15_000;

interface Held extends Token {
  readonly renewAt: number;
  readonly useUntil: number;
}

/**
 * One token for all callers. The first call in the last quarter of its life renews it, so there is no timer to stop.
 * While renewals fail, the old token serves until it expires.
 */
export class TokenCache implements TokenSource {
  readonly #issue: () => Promise<Token>;
  readonly #warnings = new Throttle(WARN_EVERY_MS);
  #held: Held | undefined;
  #renewal: { readonly done: Promise<void>; readonly brief: Promise<unknown> } | undefined;
  #lastAttempt = Number.NEGATIVE_INFINITY;
  #failure: unknown;

  constructor(issue: () => Promise<Token>) {
    this.#issue = issue;
  }

  async get(logger?: Logger): Promise<string> {
    if (this.#held && Date.now() < this.#held.renewAt) return this.#held.value;
    if (!this.#renewal && !this.#askedJustNow()) {
      const done = this.#renew().finally(() => {
        this.#renewal = undefined;
      });
      this.#renewal = { done, brief: within(PATIENCE_MS, done) };
    }
    await this.#renewal?.brief;
    if (!this.#usable()) await this.#renewal?.done;

    const token = this.#usable();
    if (!token) throw this.#failure ?? new TokenUnavailable("the newest token has expired. Check this machine's clock");
    if (this.#failure && logger && this.#warnings.allows()) {
      const seconds = Math.round((token.expiresAt - Date.now()) / 1000);
      logger.warn({}, `The token expires in ${seconds} s, and could not be renewed: ${messageOf(this.#failure)}`);
    }
    return token.value;
  }

  discard(token: string): void {
    if (this.#held?.value !== token) return;
    // A token that was issued a moment ago is as good as the next would be.
    if (this.#failure || !this.#askedJustNow()) this.#held = undefined;
  }

  #usable(): Held | undefined {
    return this.#held && Date.now() < this.#held.useUntil ? this.#held : undefined;
  }

  #askedJustNow(): boolean {
    return performance.now() - this.#lastAttempt < MIN_INTERVAL_MS;
  }

  async #renew(): Promise<void> {
    try {
      const token = await this.#issue();
      const now = Date.now();
      const life = token.expiresAt - now;
      this.#held = { ...token, renewAt: now + life * RENEW_AFTER, useUntil: now + life * USE_UNTIL };
      this.#failure = undefined;
    } catch (error) {
      this.#failure = error;
    }
    this.#lastAttempt = performance.now();
  }
}
