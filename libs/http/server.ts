import type { AddressInfo } from 'node:net';
import Fastify, { type FastifyInstance } from 'fastify';
import type { Registry } from 'prom-client';
import { failureOf, type Logger, messageOf, quote, ScorelineError } from '../core/index.ts';
import { type Access, createGuard, type GuardOptions } from './guards.ts';
import { HTTP_LIMITS } from './limits.ts';
import { addMetrics } from './metrics.ts';
import { problem, problemOf, sendProblem } from './problem.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** By default GET and HEAD need `read`, and every other method `write`. */
    access?: Access;
  }
}

export interface ServerOptions {
  readonly logger: Logger;
  readonly metrics: Registry;
  readonly guard: GuardOptions;
  /** Throws, with the reason, while the service cannot do its work. */
  ready?(): Promise<void> | void;
}

export interface Address {
  readonly host: string;
  /** 0 takes a free port. */
  readonly port: number;
}

/** The server that every service has: probes, metrics, guards and coded errors. The API adds its routes to it. */
export function createServer({ logger, metrics, guard, ready }: ServerOptions): FastifyInstance {
  const server = Fastify({
    bodyLimit: HTTP_LIMITS.body.max,
    requestTimeout: HTTP_LIMITS.requestSeconds.max * 1000,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 1024 },
    // A column may be named __proto__. Bodies are never merged into other objects, so such a key is harmless.
    onProtoPoisoning: 'ignore',
    onConstructorPoisoning: 'ignore',
    frameworkErrors: (error, request, reply) => void sendProblem(reply, problemOf(error, request)),
  });

  const check = createGuard(guard);
  server.addHook('onRequest', (request, _reply, done) => {
    const reads = request.method === 'GET' || request.method === 'HEAD';
    check(request.headers, request.routeOptions.config.access ?? (reads ? 'read' : 'write'));
    done();
  });
  server.setErrorHandler((error, request, reply) => {
    const body = problemOf(error, request);
    if (body.status === 500) {
      const stack = error instanceof Error ? error.stack : undefined;
      logger.error({ method: request.method, route: request.routeOptions.url, error, stack }, 'A request failed');
    }
    return sendProblem(reply, body);
  });
  server.setNotFoundHandler((request) => {
    throw new ScorelineError('NOT_FOUND', `There is no route ${request.method} ${quote(request.url.split('?')[0])}.`);
  });

  addMetrics(server, metrics);
  server.get('/healthz', { config: { access: 'public' } }, () => ({ status: 'ok' }));
  server.get('/readyz', { config: { access: 'public' } }, async (_request, reply) => {
    try {
      await ready?.();
      return { status: 'ready' };
    } catch (error) {
      return sendProblem(reply, problem(failureOf(error), 503));
    }
  });
  return server;
}

const LISTEN_FAULTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use. Stop what holds it, or choose another with --port.',
  EACCES: 'this user may not open that port. Choose one above 1023 with --port.',
  EADDRNOTAVAIL: 'this machine has no such address. Check --host.',
  ENOTFOUND: 'the name is not known. Check --host.',
};

/** Starts to listen, and returns the server's URL. */
export async function listen(server: FastifyInstance, { host, port }: Address): Promise<string> {
  const shown = host.includes(':') ? `[${host}]` : host;
  await server.ready();
  try {
    await server.listen({ host, port });
  } catch (error) {
    const reason = LISTEN_FAULTS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new ScorelineError('IO_FAILED', `Cannot listen on ${shown}:${port}: ${reason}`, { cause: error });
  }
  return `http://${shown}:${(server.server.address() as AddressInfo).port}`;
}

const DRAIN_MS = 5000;

/** Lets requests in flight finish, but does not wait for ever on a caller that has stalled. */
export async function closeServer(server: FastifyInstance): Promise<void> {
  // A kept-alive connection that is busy now would otherwise stay open once it falls idle.
  const sweep = setInterval(() => server.server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.server.closeAllConnections(), DRAIN_MS);
  await server.close().finally(() => {
    clearInterval(sweep);
    clearTimeout(deadline);
  });
}
