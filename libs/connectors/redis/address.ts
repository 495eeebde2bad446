import { parseRedisAddress, type RedisAddress, type RedisPurpose } from '../../redis/index.ts';
import { connectionNamed } from '../../spec/index.ts';

const SCHEMES = ['redis', 'rediss'].flatMap((scheme) => [scheme, `${scheme}+sentinel`, `${scheme}+cluster`]);

export function addressOf(
  connection: string,
  env: NodeJS.ProcessEnv,
  use: Pick<RedisPurpose, 'unavailable' | 'full' | 'howToFree'>,
): RedisAddress {
  const { variable, url } = connectionNamed(connection, SCHEMES, env);
  // The settings are the connection's own, so that the registry's password is never sent to another server.
  return parseRedisAddress(url, env, {
    subject: `The URL in ${variable}`,
    settings: variable,
    logField: 'redis',
    ...use,
  });
}
