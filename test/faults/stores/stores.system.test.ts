// @module-tag needs-kafka
// @module-tag needs-redis
// @module-tag needs-postgres
// @module-tag needs-mariadb
import { afterAll, beforeEach, expect, test } from 'vitest';
import { type Servers, startServers } from '../servers.ts';
import { playStoresRound } from './index.ts';

const LOAD = { seed: 1, rate: 300 };

let servers: Servers;
beforeEach(async () => {
  servers ??= await startServers();
});
afterAll(() => servers?.stop());

test('two topics and three stores hold each result once, through a cut of the faults', async () => {
  const faults = [
    'postgres: killed',
    'postgres: reply to a write lost',
    'postgres: zombie from before a write',
    'mariadb: killed',
    'mariadb: kill -9 after a write',
    'redis: killed',
    'redis: zombie from before a write',
    'partition leader killed',
  ];
  const audit = await playStoresRound(servers, { ...LOAD, name: 'stores', faults });
  expect(audit).toMatchObject({ lost: 0, repeated: 0, reordered: 0, wrong: 0, invented: 0 });
  for (const { rows } of Object.values(audit.sinks)) expect(rows).toBeGreaterThan(400);
});

test("the audit fails with the stores' safeguards switched off", async () => {
  const zombie = 'redis: zombie from before a write';
  const faults = ['postgres: connections cut', 'mariadb: connections cut', zombie, zombie];
  const { sinks, reordered } = await playStoresRound(servers, { ...LOAD, name: 'unsafe', switchOff: 'stores', faults });
  expect(Math.min(sinks.postgres.lost, sinks.mariadb.lost, reordered)).toBeGreaterThan(0);
});
