import type { FastifyInstance } from 'fastify';
import { createServer, type ServerOptions } from '../../libs/http/index.ts';
import { JobStore, openQueue } from '../../libs/jobs/index.ts';
import type { Registry } from '../../libs/registry/index.ts';
import { acceptJson } from './bodies.ts';
import { BodyReader } from './body-reader.ts';
import { addConsole } from './console.ts';
import type { ApiContext } from './context.ts';
import { ModelCache } from './model-cache.ts';
import { Offload } from './offload.ts';
import { addOpenApi, useZod, withBody } from './openapi.ts';
import { datasetRoutes } from './routes/datasets.ts';
import { inferenceRoutes } from './routes/inference.ts';
import { jobRoutes } from './routes/jobs.ts';
import { modelRoutes } from './routes/models.ts';
import { predictRoutes } from './routes/predict.ts';
import { streamRoutes } from './routes/streams.ts';
import { uploadRoutes } from './routes/uploads.ts';
import { versionRoutes } from './routes/versions.ts';
import { type ApiBindings, ApiTables } from './tables.ts';

export interface ApiOptions extends Pick<ServerOptions, 'logger' | 'metrics' | 'guard'> {
  readonly registry: Registry;
  readonly dataDir: string;
  readonly bindings?: ApiBindings;
}

const API_ROUTES = [modelRoutes, versionRoutes, uploadRoutes, predictRoutes, datasetRoutes, jobRoutes, streamRoutes];

/** The REST API, the Open Inference Protocol, their description and the console. */
export async function createApi({ registry, dataDir, bindings, ...options }: ApiOptions): Promise<FastifyInstance> {
  const { logger } = options;
  const jobs = new JobStore(registry);
  const queue = await openQueue(registry, jobs, logger);
  const tables = new ApiTables(logger, options.metrics, bindings);
  const offload = new Offload(registry, logger, tables);
  const models = new ModelCache(registry, logger, tables, options.metrics, (version) => offload.retire(version));

  // Once ready, the API stays ready: leaving the load balancer when Redis is away would stop predictions too.
  let reached = false;
  const ready = async (): Promise<void> => {
    if (!reached) await registry.ping();
    reached = true;
  };
  const context: ApiContext = { registry, dataDir, logger, jobs, queue, models, offload, ready };
  const server = createServer({ ...options, ready });
  server.addHook('onClose', () => queue.close());
  server.addHook('onClose', () => offload.close());
  server.addHook('onClose', () => models.close());
  server.addHook('onClose', async () => tables.close());
  server.decorate('bodyReader', new BodyReader(server));
  const routes = useZod(server);
  await addOpenApi(server);
  await addConsole(server);
  withBody(routes, acceptJson, (scope) => {
    inferenceRoutes(scope, context);
    scope.register(
      async (versioned) => {
        for (const add of API_ROUTES) add(versioned.withTypeProvider(), context);
      },
      { prefix: '/api/v1' },
    );
  });
  return server;
}
