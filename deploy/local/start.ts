import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { messageOf } from '../../libs/core/index.ts';
import { startKafka } from './kafka.ts';
import { CLI } from './paths.ts';
import { isFree } from './ports.ts';
import { startRedis } from './redis.ts';

/** `npm start`: `scoreline dev`, and with --kafka also a Kafka and a Redis, unless their addresses are given or their ports are taken. */
const args = process.argv.slice(2);
const isGiven = (flag: string, variable: string): boolean =>
  Boolean(process.env[variable]) || args.some((arg) => arg.startsWith(flag));
const needs = async (flag: string, variable: string, port: number): Promise<boolean> =>
  args.includes('--kafka') && !isGiven(flag, variable) && (await isFree(port));

try {
  const [kafka, redis] = [
    await needs('--brokers', 'SCORELINE_BROKERS', 9092),
    await needs('--registry', 'SCORELINE_REGISTRY', 6379),
  ];
  if (kafka || redis) console.error(`Starting ${[kafka && 'Kafka', redis && 'Redis'].filter(Boolean).join(' and ')}…`);
  const servers = await Promise.all([kafka && startKafka({ port: 9092 }), redis && startRedis({ port: 6379 })]);

  const dev = spawn(process.execPath, [CLI, 'dev', ...args], { stdio: 'inherit', detached: true });
  // A terminal, npm and tsx may each pass on one Ctrl-C, and `dev` takes a second one as an order to exit at once.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => dev.killed || dev.kill('SIGTERM'));
  const [status] = await once(dev, 'exit');
  await Promise.all(servers.map((server) => (server ? server.stop() : undefined)));
  process.exit(status ?? 1);
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exit(1);
}
