import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { unescape as unescapeText } from 'node:querystring';
import { createSecureContext, type SecureContext } from 'node:tls';
import { describeLimit, type ErrorCode, type Limit, quote, ScorelineError } from '../core/index.ts';
import { connectionNamed } from '../spec/index.ts';
import { isCertificateFailure } from './tls.ts';

/** What an HTTP server is used for, which decides the wording of errors and how much of a reply is read. */
export interface EndpointPurpose {
  /** Goes before the connection's name in messages: "The model server". */
  readonly subject: string;
  /** The code of an outage. */
  readonly unavailable: ErrorCode;
  /** What to change if the server is slow, worded to follow a comma. */
  readonly ifSlow: string;
  readonly replyLimit: Limit;
  /**
   * What to change if a reply is over its limit. Without this the status is all that counts: a reply that is too long, cut
   * short or late in ending is given as far as it was read.
   */
  readonly ifTooLong?: string;
}

export interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly text: string;
}

/** A shorter text would be found by chance all over a message, and hiding it would show what it is. */
const SHORTEST_SECRET = 4;
/** A segment of a path that is shorter is taken for a word, and is hidden only as part of the whole path. */
const SHORTEST_TOKEN = 8;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? 'no reason was given';

function tlsOf(variable: string, env: NodeJS.ProcessEnv): SecureContext {
  const read = (setting: string): Buffer | undefined => {
    const path = env[`${variable}_${setting}`];
    return path ? readFileSync(path) : undefined;
  };
  try {
    return createSecureContext({ ca: read('CA_FILE'), cert: read('CERT_FILE'), key: read('KEY_FILE') });
  } catch (error) {
    const files = `${variable}_CA_FILE, _CERT_FILE or _KEY_FILE`;
    throw new ScorelineError('BAD_USAGE', `A file in ${files} cannot be used: ${codeOf(error)}`);
  }
}

/**
 * An HTTP server, as a named connection gives it. No part of its URL goes into a message. A redirect is never followed, since
 * the records and the credentials must reach only what the operator has named.
 */
export class Endpoint {
  /** The environment variable that holds the URL. */
  readonly variable: string;
  /** The URL's path, with no slash at its end. */
  readonly basePath: string;
  /** The URL's path as it was given. */
  readonly path: string;
  readonly #purpose: EndpointPurpose;
  readonly #title: string;
  readonly #url: URL;
  readonly #timeoutMs: number;
  readonly #agent: http.Agent;
  readonly #headers: Record<string, string> = { accept: 'application/json', 'user-agent': 'scoreline' };
  readonly #secrets: readonly string[];

  constructor(connection: string, timeoutMs: number, env: NodeJS.ProcessEnv, purpose: EndpointPurpose) {
    const { variable, url: text } = connectionNamed(connection, ['https', 'http'], env);
    const url = URL.parse(text);
    if (!url) throw new ScorelineError('BAD_USAGE', `${variable} is not a valid URL. Percent-encode its password`);
    const token = env[`${variable}_TOKEN`]?.trim() ?? '';
    if (/[^\x21-\x7e]/.test(token))
      throw new ScorelineError('BAD_USAGE', `${variable}_TOKEN must be the token alone, with no spaces`);
    const [user, password] = [url.username, url.password].map((part) => unescapeText(part));
    const basic = user || password ? Buffer.from(`${user}:${password}`).toString('base64') : '';
    if (token || basic) this.#headers.authorization = token ? `Bearer ${token}` : `Basic ${basic}`;

    this.variable = variable;
    this.basePath = url.pathname.replace(/\/+$/, '');
    this.path = url.pathname;
    this.#purpose = purpose;
    this.#title = `${purpose.subject} ${quote(connection)}`;
    this.#url = url;
    this.#timeoutMs = timeoutMs;
    const query = [url.search, ...url.searchParams.values()];
    const segments = `${url.pathname}${url.search}`.split(/[/?&=]/).filter(({ length }) => length >= SHORTEST_TOKEN);
    this.#secrets = [token, basic, password || user, url.password, url.host, this.basePath, ...query, ...segments]
      // A server may echo a secret decoded, or escaped for JSON or a URL.
      .flatMap((secret) => [secret, unescapeText(secret), encodeURIComponent(secret), secret.replaceAll('/', '\\/')])
      .filter((secret) => secret.length >= SHORTEST_SECRET)
      .sort((a, b) => b.length - a.length);
    this.#agent =
      url.protocol === 'https:'
        ? new https.Agent({ keepAlive: true, secureContext: tlsOf(variable, env) })
        : new http.Agent({ keepAlive: true });
  }

  /** `problem` follows the server's name. */
  error(code: ErrorCode, problem: string): ScorelineError {
    return new ScorelineError(code, `${this.#title} ${problem}`);
  }

  /** The server's own words, which may echo the request. */
  withoutSecrets(text: string): string {
    return this.#secrets.reduce((left, secret) => left.replaceAll(secret, '***'), text);
  }

  /** A POST of JSON or, with no body, a GET. It gives a reply of any status. */
  send(
    path: string,
    body: string | Buffer | undefined,
    signal: AbortSignal,
    headers: http.OutgoingHttpHeaders = {},
  ): Promise<Reply> {
    signal.throwIfAborted();
    const { replyLimit, ifSlow, ifTooLong } = this.#purpose;
    const { protocol, hostname, port, search } = this.#url;
    return new Promise((resolve, reject) => {
      const request = (protocol === 'https:' ? https : http).request({
        agent: this.#agent,
        hostname: hostname.replace(/^\[|\]$/g, ''),
        port,
        path: path + search,
        method: body === undefined ? 'GET' : 'POST',
        headers: { ...this.#headers, ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
      });
      let settled = false;
      /** Set once the status is known, where that is all that counts. */
      let replySoFar: (() => Reply) | undefined;
      const settle = (outcome: () => void): void => {
        if (settled) return;
        settled = true;
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
        outcome();
      };
      const fail = (error: unknown): void => {
        settle(() => (replySoFar ? resolve(replySoFar()) : reject(error)));
        request.destroy();
      };
      const abort = (): void => fail(signal.reason);
      const unavailable = (problem: string): void => fail(this.error(this.#purpose.unavailable, problem));
      const late = `did not answer within ${this.#timeoutMs / 1000} s. If it is only slow, ${ifSlow}`;
      const timer = setTimeout(unavailable, this.#timeoutMs, late);
      signal.addEventListener('abort', abort);

      request.on('error', (error) => {
        // Servers close idle connections, and some close one after each error. That says nothing of their health.
        if (request.reusedSocket && !replySoFar && !signal.aborted && ['ECONNRESET', 'EPIPE'].includes(codeOf(error)))
          settle(() => resolve(this.send(path, body, signal, headers)));
        else if (isCertificateFailure(error))
          unavailable(
            `cannot be reached (${codeOf(error)}). Check its certificate, and ${this.variable}_CA_FILE, _CERT_FILE and _KEY_FILE`,
          );
        else unavailable(`cannot be reached (${codeOf(error)}). Its URL is in ${this.variable}`);
      });
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let bytes = 0;
        const reply = (): Reply => ({
          status: response.statusCode ?? 0,
          headers: response.headers,
          text: Buffer.concat(chunks).toString(),
        });
        if (ifTooLong === undefined) replySoFar = reply;
        response.on('data', (chunk: Buffer) => {
          bytes += chunk.length;
          if (bytes <= replyLimit.max) chunks.push(chunk);
          else fail(this.error('LIMIT_EXCEEDED', `went over the limit of ${describeLimit(replyLimit)}. ${ifTooLong}`));
        });
        response.on('error', () => unavailable('cut its reply short'));
        response.on('end', () => settle(() => resolve(reply())));
      });
      request.end(body);
    });
  }

  close(): void {
    this.#agent.destroy();
  }
}
