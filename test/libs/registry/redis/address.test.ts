import { expect, it } from 'vitest';
import { parseRedisAddress } from '../../../../libs/redis/index.ts';
import { openRegistry } from '../../../../libs/registry/index.ts';
import { AS_REGISTRY } from '../../../../libs/registry/redis/access.ts';

it.each([
  ['redis://cache', { topology: 'single', nodes: [{ host: 'cache', port: 6379 }], db: 0, prefix: 'scoreline' }],
  ['redis://[::1]:7000/3?prefix=a', { nodes: [{ host: '::1', port: 7000 }], db: 3, prefix: 'a' }],
  ['rediss://me:p%40ss:@/w@cache', { username: 'me', password: 'p@ss:@/w', tls: {}, display: 'rediss://cache' }],
  ['redis+sentinel://a,b:1/main/2', { nodes: [{ port: 26379 }, { port: 1 }], master: 'main', db: 2 }],
  ['redis://cache?replicas=2', { replicas: 2 }],
  ['rediss+cluster://a,b', { topology: 'cluster', tls: {} }],
])('reads %s', (url, address) => {
  expect(parseRedisAddress(url, {}, AS_REGISTRY)).toMatchObject(address);
});

it.each([
  'redis://hunter2@cache',
  'redis://:hunter2%@cache',
  'redis://:hunter2@cache:99999',
  'redis://:hunter2@a,b',
  'redis://:hunter2@cache?replicas=all',
  'redis://cache?password=hunter2',
  'redis+sentinel://:hunter2@cache',
  'redis+cluster://:hunter2@cache/1',
  'redis:/:hunter2@cache',
  'http://:hunter2@cache',
  ':hunter2@cache:6379',
])('refuses %s without repeating the password', async (url) => {
  const error = await openRegistry(url, { env: {} }).catch((refusal) => refusal);
  expect(error.code).toBe('BAD_USAGE');
  expect(error.stack).not.toContain('hunter2');
});
