import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Daemon } from './daemon.ts';
import { type JavaOptions, javaArgs, kafkaTool } from './java.ts';
import { usesZooKeeper } from './releases.ts';

export type Properties = Readonly<Record<string, string | number | boolean>>;

/** Writes a server's settings and formats its storage. The server is not yet started. */
export type ServerMaker = (name: string, properties: Properties) => Promise<Daemon>;

/** For the brokers and the controller of one cluster. */
export function serverMaker(folder: string, java: JavaOptions, formatArgs: readonly string[] = []): ServerMaker {
  const clusterId = randomBytes(16).toString('base64url');
  return async (name, properties) => {
    const file = join(folder, `${name}.properties`);
    const settings = Object.entries({ 'log.dirs': join(folder, `${name}.data`), ...properties });
    await writeFile(file, settings.map(([key, value]) => `${key}=${value}\n`).join(''));
    const format = ['format', `--cluster-id=${clusterId}`, '--config', file, ...formatArgs];
    if (!usesZooKeeper(java.release)) await kafkaTool('kafka.tools.StorageTool', format, java.release);
    return new Daemon({
      command: 'java',
      args: [...(await javaArgs('kafka.Kafka', java)), file],
      logFile: join(folder, `${name}.log`),
      ready: /Kafka Server started|\[KafkaServer id=\d+\] started/,
      // ZooKeeper keeps a killed broker's id until its session ends.
      tryAgainAfter: /NodeExistsException/,
    });
  };
}
