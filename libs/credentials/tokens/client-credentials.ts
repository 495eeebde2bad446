import type { SecureContext } from 'node:tls';
import { z } from 'zod';
import { ScorelineError } from '../../core/index.ts';
import { type HttpReply, isOutage, sendRequest } from '../http.ts';
import { CREDENTIAL_LIMITS } from '../limits.ts';
import { certificateRefusal, isCertificateFailure } from '../tls.ts';
import { jwtExpiry } from './jwt.ts';
import { isToken, type Token, TokenUnavailable, withoutSecrets } from './source.ts';

export interface OAuthSettings {
  /** What the variables start with, for messages. */
  readonly prefix: string;
  readonly url: URL;
  readonly clientId: string;
  readonly clientSecret: string;
  /** Empty for none, and so is the audience. */
  readonly scope: string;
  readonly audience: string;
  readonly tls: SecureContext | undefined;
}

/** For a token that does not say how long it lasts. */
const ASSUMED_LIFE_MS = 300_000;

const granted = z.object({
  access_token: z.string().refine(isToken),
  // Some issuers write the number as a string.
  expires_in: z.coerce.number().positive().optional().catch(undefined),
});
const refused = z.object({ error: z.string(), error_description: z.string().optional().catch(undefined) });

/** OAuth 2's client credentials grant (RFC 6749, section 4.4). */
export class OAuthClient {
  readonly #settings: OAuthSettings;
  readonly #basic: string;
  /** Without the query, which could hold a secret. */
  readonly #address: string;
  /** Each client is registered for one of the two ways to send its secret. The way that worked last is tried first. */
  #secretInBody = false;

  constructor(settings: OAuthSettings) {
    const { url, clientId, clientSecret } = settings;
    this.#settings = settings;
    this.#basic = btoa(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`);
    this.#address = url.origin + url.pathname;
  }

  async requestToken(): Promise<Token> {
    const askedAt = Date.now();
    let reply = await this.#post(this.#secretInBody);
    if (isUnknownClient(reply)) {
      reply = await this.#post(!this.#secretInBody);
      if (reply.status === 200) this.#secretInBody = !this.#secretInBody;
    }
    const grant = granted.safeParse(reply.json).data;
    if (reply.status !== 200 || !grant) throw this.#explain(reply);

    // A broker goes by the JWT's own expiry. If that seems past, this machine's clock is ahead, and expires_in is safer.
    const ends = [jwtExpiry(grant.access_token), grant.expires_in && askedAt + grant.expires_in * 1000];
    const ahead = ends.filter((end): end is number => end !== undefined && end > Date.now());
    return { value: grant.access_token, expiresAt: ahead.length > 0 ? Math.min(...ahead) : askedAt + ASSUMED_LIFE_MS };
  }

  #post(secretInBody: boolean): Promise<HttpReply> {
    const { prefix, url, clientId, clientSecret, scope, audience, tls } = this.#settings;
    const form = new URLSearchParams({
      grant_type: 'client_credentials',
      ...(scope && { scope }),
      ...(audience && { audience }),
      ...(secretInBody && { client_id: clientId, client_secret: clientSecret }),
    });
    const headers = {
      accept: 'application/json',
      'content-type': 'application/x-www-form-urlencoded',
      ...(!secretInBody && { authorization: `Basic ${this.#basic}` }),
    };
    const { token: replyLimit, tokenWait } = CREDENTIAL_LIMITS;
    const request = { headers, body: String(form), tls, replyLimit, timeoutMs: tokenWait.max * 1000 };
    return sendRequest(url, request).catch((error: Error) => {
      const server = `the token endpoint ${this.#address}`;
      if (error instanceof ScorelineError) throw error;
      if (isCertificateFailure(error)) throw certificateRefusal(error, server, prefix);
      throw new TokenUnavailable(`${server} cannot be reached (${error.message.trim()})`);
    });
  }

  #explain(reply: HttpReply): Error {
    const { prefix, clientSecret } = this.#settings;
    const { status } = reply;
    const refusal = refused.safeParse(reply.json).data;
    const words = [refusal?.error, refusal?.error_description].filter(Boolean).join(': ');
    const secrets = [clientSecret, encodeURIComponent(clientSecret), this.#basic];
    const answered = `${this.#address} answered ${status}${words && ` (${withoutSecrets(words, ...secrets)})`}`;
    if (isOutage(status) || refusal?.error === 'temporarily_unavailable')
      return new TokenUnavailable(`the token endpoint ${answered}`);

    const refuse = (advice: string): Error =>
      new ScorelineError('SERVER_REFUSED', `The token endpoint ${answered}${advice}`);
    if (status >= 300 && status < 400)
      return refuse(
        `, a redirect, which the client's secret does not follow. Set ${prefix}_TOKEN_URL to the final URL.`,
      );
    if (isUnknownClient(reply)) return refuse(`. Check ${prefix}_CLIENT_ID and _CLIENT_SECRET.`);
    if (refusal && status !== 404)
      return refuse(`. Check ${prefix}_SCOPE and _AUDIENCE, and that the client may use the client credentials grant.`);
    return refuse(`, with no access token. Check ${prefix}_TOKEN_URL.`);
  }
}

function isUnknownClient({ status, json }: HttpReply): boolean {
  return status === 401 || refused.safeParse(json).data?.error === 'invalid_client';
}
