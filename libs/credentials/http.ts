import http from 'node:http';
import https from 'node:https';
import type { SecureContext } from 'node:tls';
import { enforceLimit, type Limit, messageOf } from '../core/index.ts';

export interface HttpRequest {
  readonly headers: Readonly<Record<string, string>>;
  /** Makes the request a POST. */
  readonly body?: string;
  readonly tls?: SecureContext;
  readonly timeoutMs: number;
  readonly replyLimit: Limit;
}

export interface HttpReply {
  readonly status: number;
  readonly location: string | undefined;
  /** Undefined if the body is not JSON, like a proxy's error page. */
  readonly json: unknown;
}

/** Whether a status means that the same request may succeed later. */
export function isOutage(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/**
 * One request, which follows no redirect. Node's `fetch` takes no certificates.
 *
 * The connection is not kept. These requests are rare, and a pooled connection could lend one caller's client
 * certificate to another.
 */
export async function sendRequest(url: URL, request: HttpRequest): Promise<HttpReply> {
  const { headers, body, tls, timeoutMs, replyLimit } = request;
  const signal = AbortSignal.timeout(timeoutMs);
  const options = {
    method: body === undefined ? 'GET' : 'POST',
    headers: { 'user-agent': 'scoreline', ...headers },
    agent: false,
    secureContext: tls,
    signal,
  };
  try {
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      (url.protocol === 'https:' ? https : http).request(url, options, resolve).on('error', reject).end(body);
    });
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      enforceLimit(replyLimit, bytes, `The reply of ${url.origin}`);
      chunks.push(chunk);
    }
    return { status: response.statusCode ?? 0, location: response.headers.location, json: parse(chunks) };
  } catch (error) {
    if (signal.aborted) throw new Error(`no answer within ${timeoutMs / 1000} s`);
    if (messageOf(error).includes('wrong version number')) throw new Error('no TLS: does that port take https?');
    // When every address of a host fails, Node's error has a code and no message.
    throw error instanceof AggregateError ? error.errors[0] : error;
  }
}

function parse(chunks: readonly Buffer[]): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
  } catch {
    return undefined;
  }
}
