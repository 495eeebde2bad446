import { ScorelineError } from '../../../core/index.ts';
import {
  certificateRefusal,
  type HttpReply,
  isCertificateFailure,
  sendRequest,
  TokenUnavailable,
} from '../../../credentials/index.ts';
import { SCHEMA_REGISTRY_LIMITS } from './limits.ts';
import { type RegistryLogin, readRegistryLogin, TLS_PREFIX } from './login.ts';

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const TIMEOUT_MS = 10_000;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface Exchange {
  readonly status: number;
  /** The body, or undefined if it is not JSON. */
  readonly reply: unknown;
}

/** The registry in SCORELINE_SCHEMA_REGISTRY, or undefined if that is not an http(s) URL. */
export function registryTransport(env: NodeJS.ProcessEnv): RegistryTransport | undefined {
  const url = httpUrl(env.SCORELINE_SCHEMA_REGISTRY ?? '');
  return url && new RegistryTransport(url, readRegistryLogin(url, env));
}

/** The way to a Schema Registry: its address, the login and the HTTP exchange. */
export class RegistryTransport {
  /** The URL without its credentials, fit for a message. */
  readonly address: string;
  readonly #origin: string;
  readonly #login: RegistryLogin;

  constructor(url: URL, login: RegistryLogin) {
    this.address = url.origin + url.pathname.replace(/\/+$/, '');
    this.#origin = url.origin;
    this.#login = login;
  }

  /** A GET, or with a body a POST. Rejects with a retriable error if there is no answer. */
  async exchange(path: string, body?: object): Promise<Exchange> {
    const [url, text] = [new URL(this.address + path), body && JSON.stringify(body)];
    const token = await this.#token();
    let reply = await this.#send(url, text, token);
    if (reply.status === 401 && token !== undefined) {
      // The token may have been revoked, or its signing key replaced.
      this.#login.tokens?.discard(token);
      const next = await this.#token();
      if (next !== token) reply = await this.#send(url, text, next);
    }
    if (reply.status === 401) throw this.#refusal(`refused the login with 401. ${this.#login.advice}`);
    return { status: reply.status, reply: reply.json };
  }

  async #token(): Promise<string | undefined> {
    return this.#login.tokens?.get().catch((error: unknown) => {
      if (!(error instanceof TokenUnavailable)) throw error;
      const message = `Cannot log in to the Schema Registry at ${this.address}: ${error.message}`;
      throw new ScorelineError('SCHEMA_REGISTRY_UNAVAILABLE', message);
    });
  }

  /** Follows redirects. From the first that leaves the registry's origin, no credential goes along. */
  async #send(first: URL, body: string | undefined, token: string | undefined): Promise<HttpReply> {
    const credentials = { ...this.#login.headers, ...(token && { authorization: `Bearer ${token}` }) };
    let [url, trusted] = [first, true];
    for (let redirects = 0; redirects <= SCHEMA_REGISTRY_LIMITS.redirects.max; redirects++) {
      const reply = await this.#request(url, body, trusted ? credentials : undefined);
      if (reply.status === 401 && !trusted)
        throw this.#refusal(
          `redirects to ${url.origin}, where no login follows. Set SCORELINE_SCHEMA_REGISTRY to that.`,
        );
      const next = REDIRECTS.includes(reply.status) && reply.location && httpUrl(reply.location, url);
      if (!next) return reply;
      url = next;
      trusted &&= next.origin === this.#origin;
      // Any other redirect keeps the POST, since a registration that became a GET would register nothing.
      if (reply.status === 303) body = undefined;
    }
    throw this.#refusal(
      `redirects more than ${SCHEMA_REGISTRY_LIMITS.redirects.max} times. Check SCORELINE_SCHEMA_REGISTRY.`,
    );
  }

  #request(url: URL, body: string | undefined, credentials: Record<string, string> | undefined): Promise<HttpReply> {
    const request = {
      headers: { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE, ...credentials },
      body,
      tls: credentials ? this.#login.tls?.identified : this.#login.tls?.anonymous,
      timeoutMs: TIMEOUT_MS,
      replyLimit: SCHEMA_REGISTRY_LIMITS.replyBytes,
    };
    return sendRequest(url, request).catch((error: Error) => {
      const server = `the Schema Registry at ${url.origin === this.#origin ? this.address : url.origin}`;
      if (error instanceof ScorelineError) throw error;
      if (isCertificateFailure(error)) throw certificateRefusal(error, server, TLS_PREFIX);
      throw new ScorelineError('SCHEMA_REGISTRY_UNAVAILABLE', `Cannot reach ${server}: ${error.message.trim()}`);
    });
  }

  #refusal(problem: string): ScorelineError {
    return new ScorelineError('SERVER_REFUSED', `The Schema Registry at ${this.address} ${problem}`);
  }
}

function httpUrl(text: string, base?: URL): URL | undefined {
  const url = URL.parse(text, base?.href);
  return url && ['http:', 'https:'].includes(url.protocol) ? url : undefined;
}
