// @module-tag needs-kafka
// @module-tag needs-redis
import { afterAll, beforeEach, expect, test } from 'vitest';
import { type Servers, startServers } from '../servers.ts';
import { MODES, playWindowedRound } from './index.ts';

/** The first backlog and the clean stop give the snapshots, so the rate can be low. */
const LOAD = { seed: 1, rate: 500 };
const CLEAN = { lost: 0, repeated: 0, reordered: 0, wrong: 0, invented: 0 };

let servers: Promise<Servers>;
beforeEach(async () => {
  servers ??= startServers();
  await servers;
});
afterAll(async () => (await servers)?.stop());

test.concurrent.for(MODES)('every feature is its offline value through a cut of the faults: %s', async (mode) => {
  const faults = [
    'scorer leaves on SIGTERM',
    'rebalance during a replay',
    'new windows promoted',
    'snapshot topic deleted + kill -9',
  ];
  const audit = await playWindowedRound(await servers, mode, { ...LOAD, name: mode, faults });
  expect(audit).toMatchObject(CLEAN);
  expect(audit.inputs).toBeGreaterThan(20_000);
  expect(audit.snapshotsRead).toBeGreaterThan(0);
  expect(audit.replays).toBeGreaterThan(0);
});

test('the audit fails with the replay switched off', async () => {
  const faults = ['kill -9 at a step of a commit'];
  const round = { ...LOAD, name: 'no-replay', faults, switchOff: 'replay' } as const;
  expect((await playWindowedRound(await servers, 'one-owner', round)).wrong).toBeGreaterThan(0);
});
