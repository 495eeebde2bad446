import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { defaultDataDir } from '../../libs/connectors/index.ts';
import { type Logger, withCleanup } from '../../libs/core/index.ts';
import { type Address, closeServer, listen } from '../../libs/http/index.ts';
import { kafkaSettings } from '../../libs/kafka/index.ts';
import { createMetrics, type MetricsRegistry } from '../../libs/monitor/index.ts';
import { countSubprocesses, createLogger, type LogFormat, memoryLimit, VERSION } from '../../libs/process/index.ts';
import { openRegistry, type Registry } from '../../libs/registry/index.ts';
import { exitSoon, shutdownSignal } from './shutdown.ts';

export interface ServiceFlags extends Address {
  readonly registry: string;
  readonly brokers: string;
  readonly dataDir?: string;
  readonly insecure?: boolean;
}

/** What every service is built from. */
export interface Service {
  readonly registry: Registry;
  readonly registryLocation: string;
  readonly brokers: string;
  readonly dataDir: string;
  readonly logger: Logger;
  readonly metrics: MetricsRegistry;
  /** Aborted by SIGINT or SIGTERM. */
  readonly signal: AbortSignal;
  /** Listens until the service ends, and gives the URL. */
  listen(server: FastifyInstance): Promise<string>;
}

export function runService(
  flags: ServiceFlags,
  logs: LogFormat,
  run: (service: Service) => Promise<unknown>,
): Promise<void> {
  const signal = shutdownSignal();
  return withCleanup(async (defer) => {
    defer(exitSoon);
    const logger = createLogger(logs);
    // A mistake in these is reported now, and not by the first stream to use them.
    kafkaSettings(flags.brokers);
    memoryLimit();
    const registry = await openRegistry(flags.registry, { logger });
    defer(() => registry.close());
    const dataDir = resolve(flags.dataDir ?? defaultDataDir(flags.registry));
    await mkdir(dataDir, { recursive: true });

    const start = async (server: FastifyInstance): Promise<string> => {
      defer(() => closeServer(server));
      const url = await listen(server, flags);
      logger.info({}, `Listening on ${url}`);
      return url;
    };
    const metrics = createMetrics(VERSION);
    countSubprocesses(metrics);
    await run({
      registry,
      registryLocation: flags.registry,
      brokers: flags.brokers,
      dataDir,
      logger,
      metrics,
      signal,
      listen: start,
    });
  });
}
