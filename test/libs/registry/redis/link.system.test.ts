// @module-tag needs-redis-server
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { HOST } from '../../../../deploy/local/index.ts';
import { coded, open, version } from '../support.ts';
import { guarded, SLOW, urlOf } from './servers.ts';

const VERSIONS = ['ZRANGE', '{scoreline}:versions', '0', '-1'];
const isPublishing = (bytes: Buffer) => bytes.includes('{scoreline}:artifacts:m/') && bytes.includes('eval');

/** A Redis behind a proxy. `forward` passes on each piece of a request; what has been read is delivered even if its sender hangs up. */
async function behindLink(forward: (bytes: Buffer, ends: { client; upstream }) => unknown) {
  const redis = await guarded();
  const proxy = createServer(async (client) => {
    const upstream = connect(redis.port, HOST);
    for (const socket of [client, upstream]) socket.on('error', () => {});
    upstream.on('data', (bytes) => client.write(bytes));
    let work = Promise.resolve();
    client.on('data', (bytes) => (work = work.then(() => forward(bytes, { client, upstream }))));
    client.on('close', () => work.then(() => upstream.end()));
  }).listen(0, HOST);
  await once(proxy, 'listening');
  onTestFinished(() => void proxy.close());
  return { redis, registry: await open(urlOf(proxy.address())) };
}

it('publishes 1 MB over a link of 200 kB/s, once, and leaves no chunks', async () => {
  const { redis, registry } = await behindLink(async (bytes, { upstream }) => {
    await delay(bytes.length / 200);
    upstream.write(bytes);
  });
  const artifact = randomBytes(1_000_000);
  expect((await registry.publish('m', { artifact, summary: null })).version).toBe(1);
  expect(await redis.cli(...VERSIONS)).toBe('m/1');
  expect(await redis.cli('HSTRLEN', '{scoreline}:artifacts:m/1', 'value')).toBe('1000000');
  expect(await redis.cli('KEYS', '*uploads*')).toBe('');
  await redis.process.stop();
  await redis.process.start();
  expect((await (await open(urlOf(redis))).load('m')).artifact.equals(artifact)).toBe(true);
});

it.each([10, 200_000])('publishes %d bytes once when the reply is lost', async (size) => {
  let commits = 0;
  const { redis, registry } = await behindLink((bytes, { client, upstream }) => {
    if (isPublishing(bytes) && ++commits === 1) client.destroy();
    upstream.write(bytes);
  });
  expect((await registry.publish('m', version('x'.repeat(size)))).version).toBe(1);
  expect([commits, await redis.cli(...VERSIONS), registry.warnings]).toEqual([2, 'm/1', []]);
});

it('does not apply a write again when its first sending arrives late', async () => {
  let deliver: () => Promise<unknown>;
  const { redis, registry } = await behindLink((bytes, { upstream }) => {
    if (deliver || !bytes.includes('"first"')) return upstream.write(bytes);
    return new Promise((resolve) => {
      deliver = () => once(upstream, 'data', void upstream.write(bytes)).then(resolve);
    });
  });
  for (const value of ['first', 'second']) await registry.documents('streams').put('s', value);
  await deliver();
  expect(await redis.cli('HGET', '{scoreline}:streams:s', 'value')).toContain('second');
});

it('calls an unknown outcome that, and warns when the retry publishes a second time', async () => {
  let link: 'up' | 'down' | 'mended' = 'up';
  const { redis, registry } = await behindLink((bytes, { client, upstream }) => {
    if (link !== 'down') upstream.write(bytes);
    if (link === 'up' && isPublishing(bytes)) link = 'down';
    if (link === 'down') client.destroy();
  });
  const publish = () => registry.publish('m', version('x'));
  await expect(publish()).rejects.toMatchObject(coded('REGISTRY_UNAVAILABLE', 'It is unknown whether m/1 was stored'));
  expect(await redis.cli(...VERSIONS)).toBe('m/1');
  // Nothing is sent while the link is known to be down, so this outcome is known.
  await expect(registry.documents('streams').put('s', {})).rejects.toThrow(/^Redis at \S+ cannot be reached/);

  link = 'mended';
  await expect.poll(() => registry.models(), SLOW).toHaveLength(1);
  await publish();
  expect(registry.warnings).toEqual([expect.stringContaining('m/2 has the same bytes as m/1')]);
});

it('stores nothing if chunks are lost before their commit', async () => {
  const { redis, registry } = await behindLink(async (bytes, { upstream }) => {
    if (isPublishing(bytes)) await redis.cli('HDEL', await redis.cli('KEYS', '*uploads*'), '2');
    upstream.write(bytes);
  });
  const publishing = registry.publish('m', { artifact: randomBytes(200_000), summary: null });
  await expect(publishing).rejects.toMatchObject(coded('REGISTRY_UNAVAILABLE', 'nothing was stored'));
  expect(await redis.cli('KEYS', '*')).toBe('');
});

it('says that a frozen Redis is silent, and how to wait longer', async () => {
  const redis = await guarded();
  const registry = await open(urlOf(redis));
  await registry.ping();
  redis.process.signal('SIGSTOP');
  await expect(registry.ping()).rejects.toThrow(/was silent for 3000 ms.*raise \?timeout=/);
});
