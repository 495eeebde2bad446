// @module-tag needs-redis
import { expect, type TestContext, test } from 'vitest';
import { redisCli } from '../../../support/redis-cli.ts';
import { testRegistry, uniqueName } from '../../../support/servers.ts';
import { LOGIN, SECRET, server } from '../../registry/redis/servers.ts';
import { CUSTOMERS, openTable, tableContract } from '../table-contract.ts';

async function hashes(context: TestContext) {
  const [url, prefix] = [new URL(testRegistry(context)), uniqueName('customer')];
  const cli = (...args: string[]) => redisCli(Number(url.port), ...args);
  const write = async (rows) => {
    for (const [key, row] of Object.entries(rows))
      await (row
        ? cli('HSET', `${prefix}:${key}`, ...Object.entries(row).flat().map(String))
        : cli('DEL', `${prefix}:${key}`));
  };
  const spec = { type: 'redis', connection: 'my-features', key: `${prefix}:{}` };
  return { spec, context: { env: { SCORELINE_CONNECTION_MY_FEATURES: url.href } }, write, cli, prefix };
}

tableContract(hashes);

test('fills a place for each column of a compound key, and fails the row of a key that is no hash', async (context) => {
  const { spec, cli, prefix, ...rest } = await hashes(context);
  await cli('HSET', `${prefix}:{}:7`, 'age', '1');
  await cli('SET', `${prefix}:x:8`, 'text');
  const shape = { ...CUSTOMERS, key: [{ name: 'bank', type: 'string' }, ...CUSTOMERS.key] };
  await expect(openTable(spec, rest.context, shape)).rejects.toThrow('has 2 columns');
  const { find } = await openTable({ ...spec, key: `${prefix}:{}:{}` }, rest.context, shape);
  expect(await find('["{}","7"]', '["x","8"]')).toMatchObject([[1, null], { code: 'WRONG_TYPE' }]);
});

const SPEC = { type: 'redis', connection: 'features', key: 'c:{}' };

test("asks once for each of a batch's distinct keys, in one round trip", async () => {
  const { url, port } = await server();
  const { find } = await openTable(SPEC, { env: { SCORELINE_CONNECTION_FEATURES: url } });
  await redisCli(port, 'CONFIG', 'RESETSTAT');
  await find(...Array.from({ length: 1000 }, (_, row) => String(row % 100)));
  const info = await redisCli(port, 'INFO', 'everything');
  expect(info).toContain('cmdstat_hmget:calls=100,');
  // The witness's own connections account for a few.
  expect(Number(/total_reads_processed:(\d+)/.exec(info)[1])).toBeLessThan(10);
});

test("uses the connection's own password, never the registry's, and shows neither", async () => {
  const { port } = await server({ config: [`requirepass "${SECRET}"`] });
  const address = `127.0.0.1:${port}`;
  const open = (url, env = {}) => openTable(SPEC, { env: { SCORELINE_CONNECTION_FEATURES: url, ...env } });
  await open(`redis://${LOGIN}${address}`);
  await open(`redis://${address}`, { SCORELINE_CONNECTION_FEATURES_PASSWORD: SECRET });

  const refusals = [
    [open(`redis://${address}`, { SCORELINE_REDIS_PASSWORD: SECRET }), 'SCORELINE_CONNECTION_FEATURES_PASSWORD'],
    [open(`redis://:hunter2-wrong@${address}`), 'refused the login'],
    [open(`redis://:hunter2@${address}:1`), 'The URL in SCORELINE_CONNECTION_FEATURES needs a host'],
    [open(`postgres://me:hunter2@${address}`), 'The connection "features" is of another kind'],
    [open(undefined), 'is not set. Set SCORELINE_CONNECTION_FEATURES'],
  ].map(async ([opening, message]) => {
    const error = await opening.catch((refusal) => refusal);
    expect(error.message).toContain(message);
    expect(error.retriable).toBe(false);
    expect(error.stack).not.toContain('hunter2');
  });
  await Promise.all(refusals);
});
