// @module-tag needs-kafka
// @module-tag needs-redis
import { afterAll, beforeEach, expect, test } from 'vitest';
import { delay } from './network-faults.ts';
import { playRound } from './round.ts';
import { freezeAt, killAt } from './scorer-faults.ts';
import { type Servers, startServers } from './servers.ts';

const LOAD = { seed: 1, rate: 1000 };
const CLEAN = { lost: 0, repeated: 0, reordered: 0, wrong: 0, invented: 0 };

const zombieWithBatch = freezeAt({ request: 'AddPartitionsToTxn', moment: 'before' });
const killAfterWrite = killAt({ request: 'Produce', moment: 'after' });

let servers: Servers;
beforeEach(async () => {
  servers ??= await startServers();
});
afterAll(() => servers?.stop());

test('exactly once holds through a cut of the faults, on three brokers', async () => {
  const audit = await playRound(servers, {
    ...LOAD,
    name: 'cut',
    byKey: true,
    faults: [
      zombieWithBatch,
      killAfterWrite,
      'kill -9 at a step of a commit',
      'zombie from a step of a commit',
      'reply lost',
      delay('EndTxn'),
      'half-open connections',
      'broker cut from the controller',
      'topics made again',
      'partition added',
      'Redis killed, promotion missed',
      'corrupt version promoted',
      'transaction coordinator killed + reply lost',
      'leader killed + kill -9',
    ],
  });
  expect(audit).toMatchObject(CLEAN);
  expect(audit.deadLetters).toBeGreaterThan(0);
  expect(audit.inputs).toBeGreaterThan(20_000);
});

test('at least once loses nothing', async () => {
  const faults = [killAfterWrite, 'zombie from a step of a commit', 'reply lost'] as const;
  const audit = await playRound(servers, { ...LOAD, name: 'lenient', guarantee: 'at-least-once', faults });
  expect(audit).toMatchObject({ ...CLEAN, repeated: expect.any(Number) });
});

test.for([
  ['fencing', [zombieWithBatch, zombieWithBatch], 'repeated'],
  ['transaction', [killAfterWrite, killAfterWrite], 'repeated'],
  ['abort-filter', ['kill -9 at a random moment', 'kill -9 at a random moment'], 'invented'],
] as const)('the audit fails with %s switched off', async ([switchOff, faults, symptom]) => {
  const audit = await playRound(servers, { ...LOAD, name: `no-${switchOff}`, switchOff, faults });
  expect(audit[symptom]).toBeGreaterThan(0);
});
