import { type Failure, hasCode, type ScorelineError } from '../../core/index.ts';
import { Endpoint, type EndpointPurpose, isOutage, type Reply } from '../../credentials/index.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';
import { signingKeys, webhookHeaders } from './signature.ts';

export type Outcome =
  | { readonly kind: 'accepted' }
  | { readonly kind: 'refused'; readonly failure: Failure }
  | { readonly kind: 'failed'; readonly error: ScorelineError; readonly retryAfterMs?: number };

const WEBHOOK: EndpointPurpose = {
  subject: 'The webhook',
  unavailable: 'SINK_FAILED',
  ifSlow: 'raise timeout',
  replyLimit: CONNECTOR_LIMITS.webhookReply,
};
/** Statuses that blame the request's content. Any other refusal would be the same for every record. */
const RECORD_FAULTS = [400, 409, 413, 422, 451];
const QUOTED_CHARACTERS = 200;

/** The wait that a Retry-After header asks for, in seconds or until a date, up to the limit. */
export function retryAfterMs({ 'retry-after': after = '', date = '' }: Reply['headers']): number | undefined {
  // HTTP's dates are all in GMT, but its oldest form does not say so.
  const timeOf = (text: string): number =>
    /^[A-Z][a-z]{2}.* \d\d:\d\d:\d\d /.test(text) ? Date.parse(`${text.replace(/ GMT$/, '')} GMT`) : Number.NaN;
  // A date is measured by the server's own clock, where it tells that.
  const waitMs = /^\d+(\.\d+)?$/.test(after) ? Number(after) * 1000 : timeOf(after) - (timeOf(date) || Date.now());
  return Number.isNaN(waitMs) ? undefined : Math.min(Math.max(0, waitMs), CONNECTOR_LIMITS.retryAfter.max * 1000);
}

/** The server behind a webhook. It makes single requests, and says what each reply means for its record. */
export class Receiver {
  readonly #endpoint: Endpoint;
  readonly #keys: readonly string[];

  constructor(connection: string, timeoutMs: number, env: NodeJS.ProcessEnv) {
    this.#endpoint = new Endpoint(connection, timeoutMs, env, WEBHOOK);
    this.#keys = signingKeys(`${this.#endpoint.variable}_SIGNING_SECRET`, env);
  }

  async post(id: string, body: Buffer, signal: AbortSignal): Promise<Outcome> {
    const endpoint = this.#endpoint;
    try {
      return this.#outcomeOf(await endpoint.send(endpoint.path, body, signal, webhookHeaders(id, body, this.#keys)));
    } catch (error) {
      if (hasCode(error, 'SINK_FAILED')) return { kind: 'failed', error };
      throw error;
    }
  }

  close(): void {
    this.#endpoint.close();
  }

  #outcomeOf({ status, headers, text }: Reply): Outcome {
    if (status >= 200 && status < 300) return { kind: 'accepted' };
    const endpoint = this.#endpoint;
    const { variable } = endpoint;
    const waitMs = retryAfterMs(headers);
    const failed = (code: 'SINK_FAILED' | 'SERVER_REFUSED', problem: string): Outcome => ({
      kind: 'failed',
      error: endpoint.error(code, problem),
      retryAfterMs: waitMs,
    });

    // Some servers answer 409 while they still work on the same idempotency key, and 403 or 413 for a passing limit.
    if (isOutage(status) || status === 425 || (waitMs !== undefined && [403, 409, 413].includes(status)))
      return failed(
        'SINK_FAILED',
        `answered ${status}${waitMs ? `, and is left alone for ${Math.ceil(waitMs / 1000)} s` : ''}`,
      );
    if (RECORD_FAULTS.includes(status)) {
      const code = status === 413 ? 'RECORD_TOO_LARGE' : 'RECORD_REFUSED';
      const { message } = endpoint.error(code, `answered ${status}${this.#quoted(text)}`);
      return { kind: 'refused', failure: { code, message } };
    }
    // A gateway has no route for a moment while the service behind it is deployed.
    if (status === 404) return failed('SINK_FAILED', `answered 404. Check the URL in ${variable}`);
    if (status === 401 || status === 403)
      return failed(
        'SERVER_REFUSED',
        `refused the credentials (${status}). Check ${variable}, and its _TOKEN and _SIGNING_SECRET`,
      );
    if (status >= 300 && status < 400)
      return failed(
        'SERVER_REFUSED',
        `answered with a redirect (${status}), which is never followed. Put the final URL in ${variable}`,
      );
    return failed('SERVER_REFUSED', `answered ${status}. Check that the URL in ${variable} takes a POST of JSON`);
  }

  #quoted(text: string): string {
    const hidden = this.#keys.reduce((left, key) => left.replaceAll(key, '***'), this.#endpoint.withoutSecrets(text));
    const line = hidden.replace(/[\s\p{Cc}]+/gu, ' ').trim();
    return line && `: ${line.length > QUOTED_CHARACTERS ? `${line.slice(0, QUOTED_CHARACTERS)}…` : line}`;
  }
}
