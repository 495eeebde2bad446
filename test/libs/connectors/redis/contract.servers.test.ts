// @module-tag needs-redis
import { onTestFinished, vi } from 'vitest';
import { redisSink } from '../../../../libs/connectors/redis/sink.ts';
import { redisCli } from '../../../support/redis-cli.ts';
import { testRegistry, uniqueName } from '../../../support/servers.ts';
import { sinkContract } from '../contract.ts';

sinkContract(redisSink, (_folder, context) => {
  const [url, prefix] = [new URL(testRegistry(context)), uniqueName('score')];
  const cli = (...args: string[]) => redisCli(Number(url.port), '--json', ...args).then(JSON.parse);
  vi.stubEnv('SCORELINE_CONNECTION_CACHE', url.href);
  onTestFinished(() => void vi.unstubAllEnvs());
  const read = async () => {
    const hashes = await Promise.all((await cli('KEYS', `${prefix}:*`)).sort().map((key) => cli('HGETALL', key)));
    const hasText = hashes.some((hash) => 'text' in hash);
    return hashes.map(({ n, text = null }) => ({ n: Number(n), ...(hasText && { text }) }));
  };
  return { spec: { type: 'redis', connection: 'cache', key: `${prefix}:{n}` }, read };
});
