import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Daemon, dataFolder } from './daemon.ts';
import { redisBinary } from './fetch.ts';
import { freePort, HOST } from './ports.ts';

export interface RedisOptions {
  /** Default: a free port. */
  port?: number;
  /** Lines of redis.conf, which override the stack's own. */
  config?: readonly string[];
  sentinel?: boolean;
}

export interface RedisServer {
  /** The value for --registry. */
  readonly url: string;
  readonly port: number;
  /** For killing and restarting the server. Its append-only file keeps what was written. */
  readonly process: Daemon;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
}

export async function startRedis(options: RedisOptions = {}): Promise<RedisServer> {
  const command = await redisBinary('redis-server');
  const port = options.port ?? (await freePort());
  const folder = dataFolder();
  const file = join(folder.path, 'redis.conf');
  const storage = options.sentinel ? [] : ['appendonly yes', 'save ""'];
  const config = [`bind ${HOST}`, `port ${port}`, `dir "${folder.path}"`, ...storage, ...(options.config ?? [])];
  await writeFile(file, `${config.join('\n')}\n`);

  const daemon = new Daemon({
    command,
    args: options.sentinel ? [file, '--sentinel'] : [file],
    logFile: join(folder.path, 'redis.log'),
    ready: /Ready to accept connections|Sentinel ID is/,
  });
  const stop = async () => {
    await daemon.kill();
    folder.remove();
  };
  await daemon.start().catch(async (error) => {
    await stop();
    throw error;
  });
  return { url: `redis://${HOST}:${port}`, port, process: daemon, stop };
}
