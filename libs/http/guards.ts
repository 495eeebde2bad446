import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { quote, ScorelineError } from '../core/index.ts';

/** What a route asks of its caller when tokens are set. */
export type Access = 'public' | 'read' | 'write';

export interface GuardOptions {
  readonly readToken?: string;
  readonly writeToken?: string;
  /** Without tokens: the Host names that are served besides loopback's, or `any`. */
  readonly hosts?: readonly string[] | 'any';
}

/** Throws if the request may not go on. */
export type Guard = (headers: IncomingHttpHeaders, access: Access) => void;

function isLoopback(host: string): boolean {
  return /^(?:localhost|127(?:\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

export function createGuard(options: GuardOptions): Guard {
  return options.readToken || options.writeToken ? tokenGuard(options) : browserGuard(options.hosts ?? []);
}

/** Digests have one length, so comparing them reveals nothing of a token, not even how long it is. */
const digest = (token: string): Buffer => createHash('sha256').update(token).digest();

function tokenGuard({ readToken, writeToken }: GuardOptions): Guard {
  const [read, write] = [readToken, writeToken].map((token) => (token ? digest(token) : undefined));
  return (headers, access) => {
    if (access === 'public') return;
    const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
    if (!token) throw new ScorelineError('UNAUTHORIZED', 'Send a token, as the header "Authorization: Bearer TOKEN".');
    const given = digest(token);
    const mayRead = read !== undefined && timingSafeEqual(given, read);
    const mayWrite = write !== undefined && timingSafeEqual(given, write);
    if (!mayRead && !mayWrite) throw new ScorelineError('UNAUTHORIZED', 'The token is wrong.');
    if (access === 'write' && !mayWrite) throw new ScorelineError('FORBIDDEN', 'This needs the write token.');
  };
}

/**
 * With no tokens, whoever can reach the port is trusted, and that includes every page in the operator's browser. A page
 * from elsewhere is recognised by its Origin or, if it has pointed its own DNS name at this machine, by its Host.
 */
function browserGuard(hosts: readonly string[] | 'any'): Guard {
  const allowed = hosts === 'any' ? undefined : new Set(hosts.map((host) => host.toLowerCase()));
  return ({ host = '', origin }) => {
    const name = host.replace(/:\d+$/, '');
    if (allowed && !isLoopback(name) && !allowed.has(name.toLowerCase())) {
      const remedy = 'Set SCORELINE_WRITE_TOKEN, or list the name in SCORELINE_ALLOWED_HOSTS.';
      throw new ScorelineError('FORBIDDEN', `The host ${quote(name)} is not served without a token. ${remedy}`);
    }
    if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`)
      throw new ScorelineError('FORBIDDEN', `Requests from the origin ${quote(origin)} are not served.`);
  };
}

function tokenFrom(env: NodeJS.ProcessEnv, name: string): string | undefined {
  // A secret that was saved to a file often ends in a line break.
  const token = env[name]?.trim();
  if (token && !/^[!-~]+$/.test(token))
    throw new ScorelineError('BAD_USAGE', `${name} must be ASCII with no spaces, so that a header can carry it.`);
  return token || undefined;
}

/** The guard for an API that is to listen on `host`. It refuses to expose an open API by accident. */
export function apiGuardOptions(host: string, insecure: boolean, env: NodeJS.ProcessEnv = process.env): GuardOptions {
  const readToken = tokenFrom(env, 'SCORELINE_READ_TOKEN');
  const writeToken = tokenFrom(env, 'SCORELINE_WRITE_TOKEN');
  if (readToken && readToken === writeToken)
    throw new ScorelineError('BAD_USAGE', 'SCORELINE_READ_TOKEN equals SCORELINE_WRITE_TOKEN, so readers could write.');
  if (readToken || writeToken) return { readToken, writeToken };
  if (!isLoopback(host) && !insecure) {
    const remedy = 'Set SCORELINE_WRITE_TOKEN, or add --insecure if the network is trusted.';
    throw new ScorelineError('BAD_USAGE', `Anyone who can reach ${host} could change your models. ${remedy}`);
  }
  const hosts = (env.SCORELINE_ALLOWED_HOSTS ?? '').split(/[\s,]+/).filter((name) => name !== '');
  return { hosts: hosts.length === 0 && !isLoopback(host) ? 'any' : hosts };
}
