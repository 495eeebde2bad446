import { expect, onTestFinished } from 'vitest';
import { closeServer, listen } from '../../dist/libs/http/server.js';
import { publishModel } from '../../dist/libs/models/index.js';
// Jobs and uploads run on worker threads, which load compiled modules, so the services are taken from the build.
import { createMetrics } from '../../dist/libs/monitor/index.js';
import { openRegistry } from '../../dist/libs/registry/index.js';
import { createApi } from '../../dist/services/api/api.js';
import { ScorerService } from '../../dist/services/scorer/service.js';
import { serveTrainer } from '../../dist/services/trainer/service.js';
import { scratch } from './index.ts';

export const PATIENT = { timeout: 50_000, interval: 25 };

export const problem = (status: number, code: string, text = '') => ({
  status,
  body: { code, detail: expect.stringContaining(text) },
});

/** Calls an API. A path that does not start with a slash is under /api/v1. */
export function clientOf(url: string, headers: Record<string, string> = {}) {
  async function call(method: string, path: string, sent?: unknown) {
    const response = await fetch(new URL(path, `${url}/api/v1/`), {
      method,
      headers,
      body: sent?.constructor === Object ? JSON.stringify(sent) : sent,
      duplex: 'half',
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = /json/.test(response.headers.get('content-type') ?? '');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(String(bytes)) : bytes };
  }
  const get = async (path: string) => (await call('GET', path)).body;

  /** Asks until the reply has these fields, and gives it. */
  async function until(path: string, wanted: object) {
    let last: unknown;
    const ask = async () => {
      last = await get(path);
      return last;
    };
    await expect.poll(ask, PATIENT).toMatchObject(wanted);
    return last;
  }

  /** Queues a job, and gives it once it has finished. */
  async function runJob(request: object | string) {
    const { status, body } = await call('POST', 'jobs', request);
    expect(status, body.detail).toBe(202);
    return until(`jobs/${body.id}`, { finishedAt: expect.any(String) });
  }
  return { url, call, get, until, runJob };
}

/** Every JSON reply of every test must be exactly what its route's schema, and so the OpenAPI document, describes. */
function holdToSchemas(server) {
  const replies = [];
  server.addHook('onSend', async (request, reply, payload) => {
    const schema = request.routeOptions.schema?.response?.[reply.statusCode];
    if (schema?.parse && typeof payload === 'string') replies.push([schema, JSON.parse(payload)]);
  });
  onTestFinished(() => {
    for (const [schema, body] of replies) expect(schema.parse(body)).toEqual(body);
  });
}

function recordingLogger(lines: string[]) {
  const log = (fields: object, message: string) => void lines.push(`${message} ${Object.values(fields).join(' ')}`);
  const logger = { debug: log, info: log, warn: log, error: log, child: () => logger };
  return logger;
}

/** An API on a free port, in this process. A trainer or a scorer can be started beside it. All end with the test. */
export async function startApi({
  location = scratch(),
  guard = {},
  brokers = '127.0.0.1:1',
  env = {},
  bindings = undefined,
} = {}) {
  const log: string[] = [];
  const logger = recordingLogger(log);
  const registry = await openRegistry(location, { logger, env });
  onTestFinished(() => registry.close());
  const dataDir = scratch();
  const service = () => ({
    registry,
    registryLocation: location,
    dataDir,
    brokers,
    logger,
    metrics: createMetrics('test'),
  });
  const server = await createApi({ ...service(), guard, bindings });
  holdToSchemas(server);
  onTestFinished(() => closeServer(server));
  const url = await listen(server, { host: '127.0.0.1', port: 0 });

  /** Gives the way to stop it. */
  function start(run: (options: object) => Promise<void>) {
    const ending = new AbortController();
    const running = run({ ...service(), signal: ending.signal });
    const stop = () => {
      ending.abort();
      return running;
    };
    onTestFinished(stop);
    return stop;
  }

  return {
    ...clientOf(url),
    http: server.server,
    registry,
    dataDir,
    log,
    startTrainer: () => start((options) => serveTrainer({ ...options, concurrency: 1 })),
    startScorer: (files = [], metrics = createMetrics('test')) =>
      start((options) => new ScorerService({ ...options, files, metrics }).run()),
    async publish(name: string, ...models: unknown[]) {
      for (const model of models) await publishModel(registry, name, await model);
    },
  };
}
