import { Registry } from 'prom-client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ScorelineError, silentLogger } from '../../../libs/core/index.ts';
import { apiGuardOptions } from '../../../libs/http/guards.ts';
import { closeServer, createServer, listen, type ServerOptions } from '../../../libs/http/server.ts';

function serverWith(options: Partial<ServerOptions> = {}) {
  const server = createServer({ logger: silentLogger, metrics: new Registry(), guard: {}, ...options });
  server.get('/things/:name', () => ({}));
  server.put('/things/:name', () => ({}));
  server.get('/fault', () => {
    throw new Error('a secret');
  });
  onTestFinished(() => closeServer(server));
  return server;
}

describe('every service', () => {
  it('is alive while it is not ready, and says why', async () => {
    const server = serverWith({
      ready() {
        throw new ScorelineError('REGISTRY_UNAVAILABLE', 'Redis is away');
      },
    });
    expect((await server.inject('/healthz')).statusCode).toBe(200);
    const reply = await server.inject('/readyz');
    expect(reply.headers['content-type']).toMatch(/^application\/problem\+json/);
    expect(reply.json()).toMatchObject({ status: 503, code: 'REGISTRY_UNAVAILABLE', detail: 'Redis is away' });
  });

  it('codes every error, and keeps the text of a fault to itself', async () => {
    const server = serverWith();
    expect((await server.inject('/nowhere')).json()).toMatchObject({ status: 404, code: 'NOT_FOUND' });
    expect((await server.inject('/things/%zz')).json()).toMatchObject({ status: 400, code: 'BAD_REQUEST' });
    const large = await server.inject({ method: 'PUT', url: '/things/a', body: { text: 'x'.repeat(2 ** 20) } });
    expect(large.json()).toMatchObject({ status: 413, code: 'LIMIT_EXCEEDED' });
    const fault = await server.inject('/fault');
    expect(fault.json()).toMatchObject({ status: 500, code: 'INTERNAL' });
    expect(fault.body).not.toContain('secret');
  });

  it("labels requests by route, never by the caller's text", async () => {
    const server = serverWith();
    for (const url of ['/things/first', '/things/second', '/third']) await server.inject(url);
    const { body } = await server.inject('/metrics');
    expect(body).toContain('scoreline_http_requests_total{route="/things/:name",method="GET",status="200"} 2');
    expect(body).not.toMatch(/first|second\b|third/);
  });

  it('says so when its port is in use', async () => {
    const { port } = new URL(await listen(serverWith(), { host: '127.0.0.1', port: 0 }));
    await expect(listen(serverWith(), { host: '127.0.0.1', port: Number(port) })).rejects.toThrow(
      `Cannot listen on 127.0.0.1:${port}: the port is in use`,
    );
  });
});

describe('with tokens', () => {
  it.each([
    ['GET', '/things/a', undefined, 401],
    ['GET', '/things/a', 'Bearer rea', 401],
    ['GET', '/things/a', 'Basic read', 401],
    ['GET', '/things/a', 'bearer read', 200],
    ['GET', '/things/a', 'Bearer write', 200],
    ['PUT', '/things/a', 'Bearer read', 403],
    ['PUT', '/things/a', 'Bearer write', 200],
    ['GET', '/healthz', undefined, 200],
    ['GET', '/readyz', undefined, 200],
    ['GET', '/metrics', undefined, 200],
  ] as const)('%s %s with %s gives %i', async (method, url, authorization, status) => {
    const server = serverWith({ guard: { readToken: 'read', writeToken: 'write' } });
    const reply = await server.inject({ method, url, headers: authorization ? { authorization } : {} });
    expect(reply.statusCode).toBe(status);
  });

  it('leaves nothing open when only one is set', async () => {
    expect((await serverWith({ guard: { writeToken: 'write' } }).inject('/things/a')).statusCode).toBe(401);
    const request = { method: 'PUT', url: '/things/a', headers: { authorization: 'Bearer read' } } as const;
    expect((await serverWith({ guard: { readToken: 'read' } }).inject(request)).statusCode).toBe(403);
  });

  it('refuses tokens that cannot do their job', () => {
    const guard = (env: NodeJS.ProcessEnv) => () => apiGuardOptions('127.0.0.1', false, env);
    expect(guard({ SCORELINE_READ_TOKEN: 'a', SCORELINE_WRITE_TOKEN: 'a' })).toThrow('readers could write');
    expect(guard({ SCORELINE_WRITE_TOKEN: 'a b' })).toThrow('no spaces');
    expect(guard({ SCORELINE_WRITE_TOKEN: 'a\n' })()).toEqual({ writeToken: 'a' });
  });
});

describe('without tokens', () => {
  it.each([
    [{ host: 'localhost:8080' }, 200],
    [{ host: '[::1]:8080' }, 200],
    [{ host: 'listed.test' }, 200],
    [{ host: '127.0.0.1:8080', origin: 'http://127.0.0.1:8080' }, 200],
    [{ host: 'foreign.test:8080' }, 403],
    [{ host: '127.0.0.1.foreign.test' }, 403],
    [{ host: '127.0.0.1:8080', origin: 'http://foreign.test' }, 403],
    [{ host: '127.0.0.1:8080', origin: 'http://127.0.0.1:3000' }, 403],
    [{ host: '127.0.0.1:8080', origin: 'null' }, 403],
  ])('%o gives %i', async (headers, status) => {
    const server = serverWith({ guard: { hosts: ['Listed.test'] } });
    expect((await server.inject({ url: '/things/a', headers })).statusCode).toBe(status);
  });

  it('listens beyond loopback only when told to', () => {
    expect(() => apiGuardOptions('0.0.0.0', false, { SCORELINE_WRITE_TOKEN: '' })).toThrow('--insecure');
    expect(apiGuardOptions('0.0.0.0', true, {})).toEqual({ hosts: 'any' });
    expect(apiGuardOptions('0.0.0.0', true, { SCORELINE_ALLOWED_HOSTS: 'api, web' })).toEqual({
      hosts: ['api', 'web'],
    });
    expect(apiGuardOptions('127.0.0.1', true, {})).toEqual({ hosts: [] });
  });
});
