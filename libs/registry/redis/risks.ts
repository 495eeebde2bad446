import type { RedisClient } from '../../redis/index.ts';

/** Run as a script on one of our keys, so that a cluster asks the node that holds the registry. */
const INFO = `
local persistence = redis.pcall('INFO', 'persistence')
return type(persistence) == 'string' and persistence .. redis.call('INFO', 'memory') or ''`;

/** Ways in which the server is set up to lose models. Hosted Redis or an ACL may hide its settings; then nothing is said. */
export async function risksOf(client: RedisClient, key: string): Promise<string[]> {
  const info = String(await client.eval(INFO, 1, key));
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  const risks: string[] = [];

  if (field('aof_enabled') === '0') {
    const [, snapshots] = (await client.config('GET', 'save').catch(() => [])) as string[];
    const loss =
      snapshots === ''
        ? 'Redis has no persistence, so a restart loses every model'
        : 'Redis has no append-only file, so a crash loses the models and positions written since its last snapshot';
    risks.push(`${loss}. Set "appendonly yes".`);
  }

  const policy = field('maxmemory_policy') ?? 'noeviction';
  // The volatile policies evict only keys that expire, and models do not.
  if (policy.startsWith('allkeys') && field('maxmemory') !== '0')
    risks.push(`Redis may evict models, since its maxmemory-policy is ${policy}. Set it to "noeviction".`);
  return risks;
}
