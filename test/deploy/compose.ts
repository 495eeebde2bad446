import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { HOST, run, startKafka, startRedis } from '../../deploy/local/index.ts';
import { ROOT, scratch } from '../support/index.ts';
import { PATIENT, readdress, startContainer } from './container.ts';
import type { Image } from './image.ts';
import { composeParser } from './tools.ts';

export async function loadCompose() {
  return JSON.parse(await run(await composeParser(), [join(ROOT, 'docker-compose.yml')]));
}

/** A broker with the service's settings. The image makes a property of each KAFKA_ variable. */
function kafkaOf({ environment }) {
  const listeners = [...environment.KAFKA_LISTENERS.matchAll(/(\w+):\/\/[\d.]+:(\d+)/g)];
  const names = Object.fromEntries(listeners.map(([, name, port]) => [port, name]));
  return startKafka({
    properties: ({ ports }) =>
      Object.fromEntries(
        Object.entries<string>(environment)
          .filter(([name]) => name !== 'KAFKA_LOG_DIRS')
          .map(([name, value]) => [
            name.replace('KAFKA_', '').toLowerCase().replaceAll('_', '.'),
            value.replace(/[\w.]+:(\d+)/g, (_, port) => `${HOST}:${ports[names[port]]}`),
          ]),
      ),
  });
}

function redisOf({ command }) {
  const settings = command.join(' ').split(' --').slice(1);
  // The stack's own Redis has an append-only file. Here only the command may turn that on.
  return startRedis({ config: ['appendonly no', ...settings.filter((line) => !line.startsWith('dir '))] });
}

/** Starts the compose file's Kafka and Redis. `up` then starts a service, and waits for its health check. */
export async function startCompose(image: Image) {
  const { services } = await loadCompose();
  const redis = await redisOf(services.redis);
  onTestFinished(redis.stop);
  const kafka = await kafkaOf(services.kafka);
  onTestFinished(kafka.stop);
  const [, advertised] = /INTERNAL:\/\/([^,]+)/.exec(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS);
  const addresses = { [advertised]: kafka.brokersOn('INTERNAL'), 'redis:6379': `${HOST}:${redis.port}` };
  const volumes = {};

  async function up(name: string) {
    const { command: args, environment: env, healthcheck } = services[name];
    const mounts = {};
    for (const { source, target } of services[name].volumes) mounts[target] = volumes[source] ??= scratch();
    const container = await startContainer(image, { args, env, mounts, addresses });
    if (healthcheck.disable) return container;
    const own = { [`${HOST}:${image.port}`]: container.address };
    const [, program, ...rest] = healthcheck.test.map((word) => readdress(word, own));
    await expect.poll(() => run(join(image.nodeBin, program), rest), PATIENT).toBe('');
    return container;
  }
  return { services, kafka, redis, up };
}
