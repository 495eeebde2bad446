// @module-tag needs-redis-server
import { expect, test } from 'vitest';
import { redisCli } from '../../../support/redis-cli.ts';
import { range } from '../../../support/streams.ts';
import { cluster, server } from '../../registry/redis/servers.ts';
import { openTable } from '../table-contract.ts';

const open = (url: string, key = 'card:{}') =>
  openTable({ type: 'redis', connection: 'features', key }, { env: { SCORELINE_CONNECTION_FEATURES: url } });

test("reads a batch's keys from every node of a cluster", async () => {
  const { location, cli, nodes } = await cluster();
  for (const id of range(12)) await cli('HSET', `card:${id}`, 'age', String(id));
  await cli('SET', 'card:text', 'x');
  for (const node of nodes.slice(1)) expect(Number(await node.cli('DBSIZE'))).toBeGreaterThan(1);
  expect(await (await open(location)).find(...range(13).map(String), 'text')).toMatchObject([
    ...range(12).map((id) => [id, null]),
    undefined,
    { code: 'WRONG_TYPE' },
  ]);
});

test('needs only HMGET on its own keys, and takes a refusal for an error and not for a miss', async () => {
  const { port } = await server({ config: ['user features on >secret ~card:* +hmget'] });
  await redisCli(port, 'HSET', 'card:a', 'age', '30');
  const url = `redis://features:secret@127.0.0.1:${port}`;
  expect(await (await open(url)).find('a')).toEqual([[30, null]]);
  await expect((await open(url, 'other:{}')).find('a')).rejects.toMatchObject({ code: 'SERVER_REFUSED' });
});
