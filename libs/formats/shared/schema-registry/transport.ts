import { unescape as unescapeText } from 'node:querystring';
import { messageOf, ScorelineError } from '../../../core/index.ts';

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const TIMEOUT_MS = 10_000;

export interface Exchange {
  readonly status: number;
  /** The body, or undefined if it is not JSON. */
  readonly reply: unknown;
}

/** The way to a Schema Registry: its address, the login and the HTTP exchange. */
export interface RegistryTransport {
  /** The URL without its credentials, fit for a message. */
  readonly address: string;
  /** A GET, or with a body a POST. Rejects with a retriable error if there is no answer. */
  exchange(path: string, body?: object): Promise<Exchange>;
}

/** The registry in SCORELINE_SCHEMA_REGISTRY, or undefined if that is not an http(s) URL. */
export function registryTransport(env: NodeJS.ProcessEnv): RegistryTransport | undefined {
  const url = URL.parse(env.SCORELINE_SCHEMA_REGISTRY ?? '');
  if (!url || !['http:', 'https:'].includes(url.protocol)) return undefined;
  const address = url.origin + url.pathname.replace(/\/+$/, '');
  const headers: Record<string, string> = { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE };
  if (url.username)
    headers.authorization = `Basic ${Buffer.from(unescapeText(`${url.username}:${url.password}`)).toString('base64')}`;

  async function exchange(path: string, body?: object): Promise<Exchange> {
    try {
      const response = await fetch(address + path, {
        method: body ? 'POST' : 'GET',
        headers,
        body: body && JSON.stringify(body),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      // A proxy's error page is not JSON, and its status says enough. A body cut short is an outage.
      const reply = await response
        .json()
        .catch((error: unknown) => (error instanceof SyntaxError ? undefined : Promise.reject(error)));
      return { status: response.status, reply };
    } catch (error) {
      const reason = messageOf(error instanceof Error && error.cause ? error.cause : error);
      throw new ScorelineError(
        'SCHEMA_REGISTRY_UNAVAILABLE',
        `Cannot reach the Schema Registry at ${address}: ${reason}`,
      );
    }
  }
  return { address, exchange };
}
