import type { TestProject } from 'vitest/node';
import { MissingTool, startKafka, startRedis } from '../../deploy/local/index.ts';

/** A server's address, or why there is none. */
export type Provided = { address: string } | { missing: string };

declare module 'vitest' {
  interface ProvidedContext {
    kafka: Provided;
    redis: Provided;
  }
}

/** One broker and one Redis for the whole project: those named by the environment, or else our own. */
export default async function setup(project: TestProject) {
  const started: { stop(): Promise<void> }[] = [];
  const provide = async (name: 'kafka' | 'redis', given: string | undefined, start: () => Promise<string>) => {
    try {
      project.provide(name, { address: given || (await start()) });
    } catch (error) {
      if (!(error instanceof MissingTool)) throw error;
      project.provide(name, { missing: error.message });
    }
  };
  await Promise.all([
    provide('kafka', process.env.SCORELINE_TEST_BROKERS, async () => {
      const kafka = await startKafka();
      started.push(kafka);
      return kafka.brokers;
    }),
    provide('redis', process.env.SCORELINE_TEST_REDIS, async () => {
      const redis = await startRedis();
      started.push(redis);
      return redis.url;
    }),
  ]);
  return async () => {
    await Promise.all(started.map((server) => server.stop()));
  };
}
