// @module-tag needs-kafka
import { afterAll, beforeEach, expect, test } from 'vitest';
import { type KafkaCluster, startKafka } from '../../../deploy/local/index.ts';
import { scratch } from '../../support/index.ts';
import { uniqueName } from '../../support/servers.ts';
import { playStateRound, type StateRound } from './index.ts';

const CLEAN = { lost: 0, repeated: 0, reordered: 0, wrong: 0, invented: 0 };

let broker: KafkaCluster | undefined;
let brokers = process.env.SCORELINE_TEST_BROKERS;
beforeEach(async () => {
  if (brokers) return;
  broker = await startKafka();
  brokers = broker.brokers;
});
afterAll(() => broker?.stop());

function play(kind: StateRound, faults: readonly string[], switchOff?: 'fencing' | 'replay') {
  const places = { brokers, registry: scratch(), folder: scratch(), name: uniqueName(kind) };
  return playStateRound(kind, { ...places, seed: 1, faults, switchOff });
}

test.for([
  ['kafka-to-files', ['zombie before the commit', 'kill -9 after the commit', 'a process joins']],
  ['batch-totals', ['zombie before the commit', 'kill -9 after showing the file']],
  ['complete-totals', ['zombie before reading the marks', 'kill -9 before storing the state']],
  ['updated-totals', ['zombie before storing the state', 'kill -9 after the commit']],
  ['learner', ['zombie before storing the state', 'kill -9 before publishing', 'a process joins']],
  ['files-to-files', ['zombie before the commit', 'kill -9 before storing the state', 'SIGTERM']],
  ['windowed-files', ['zombie before storing a snapshot', 'kill -9 after storing the state']],
] as const)('%s holds through a cut of the faults', async ([kind, faults]) => {
  const audit = await play(kind, faults);
  expect(audit).toMatchObject(CLEAN);
  expect(audit.inputs).toBeGreaterThan(500);
});

test.for([
  ['kafka-to-files', 'zombie before the commit', 'repeated'],
  ['complete-totals', 'zombie before reading the marks', 'reordered'],
  ['learner', 'zombie before storing the state', 'reordered'],
] as const)('the audit of %s fails with fencing switched off', async ([kind, fault, symptom]) => {
  expect((await play(kind, [fault], 'fencing'))[symptom]).toBeGreaterThan(0);
});

test('the audit of windowed-files fails with its history not restored', async () => {
  expect((await play('windowed-files', ['SIGTERM'], 'replay')).wrong).toBeGreaterThan(0);
});
