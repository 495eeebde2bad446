import { cpSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { LiveTables } from '../../../dist/libs/engine/index.js';
import { followModel } from '../../../dist/libs/engine/scoring/serving.js';
import { StreamSessions } from '../../../dist/libs/engine/scoring/sessions.js';
import { packModel, publishModel } from '../../../dist/libs/models/index.js';
import { createMetrics, StreamRecorder } from '../../../dist/libs/monitor/index.js';
import { openRegistry, RewindDetector } from '../../../dist/libs/registry/index.js';
import { ModelCache } from '../../../dist/services/api/model-cache.js';
import { ApiTables } from '../../../dist/services/api/tables.js';
import { line } from '../../support/api-fixtures.ts';
import { SEEDED, scratch } from '../../support/index.ts';
import { coded, version } from './support.ts';

const PATIENT = { timeout: 30_000, interval: 20 };

/** A registry that can be switched, in one step, to a copy made earlier: what a failover to a stale replica does. */
async function rewindable() {
  const [root, master, replica] = [scratch(), scratch(), scratch()];
  const location = join(root, 'current');
  symlinkSync(master, location);
  const [registry, copy] = await Promise.all([location, replica].map((at) => openRegistry(at, { warn() {} })));
  onTestFinished(() => registry.close());
  const warnings: string[] = [];
  return {
    registry,
    copy,
    warnings,
    logger: { info() {}, error() {}, warn: (_, message) => warnings.push(message) },
    rewinds: new RewindDetector(({ message }) => warnings.push(message)),
    replicate: () => cpSync(master, replica, { recursive: true }),
    failOver() {
      symlinkSync(replica, join(root, 'next'));
      renameSync(join(root, 'next'), location);
    },
  };
}

const nothing = async () => {};

it.each([
  ['a version', (it) => it.publish('m', version('x')), nothing, 'it has lost m/4'],
  ['a promotion', (it) => it.promote('m', 'champion', 2), nothing, 'lost a move of an alias of "m"'],
  ['a deletion', (it) => it.deleteVersion('m', 2), nothing, 'm/2 was deleted, and is there again'],
  [
    'a promotion, and gained another',
    (it) => it.promote('m', 'champion', 2),
    (it) => it.promote('m', 'champion', 3),
    'lost a move',
  ],
  [
    'a version, and gained another',
    (it) => it.publish('m', version('x')),
    (it) => it.publish('m', version('y')),
    'm/4 has come back as another model',
  ],
])('says once that the registry has lost %s', async (_, lost, gained, message) => {
  const { registry, copy, replicate, failOver, rewinds, warnings } = await rewindable();
  const look = () => Promise.all([1, 2, 3].map(() => registry.resolve('m/latest', { rewinds })));
  for (const text of 'abc') await registry.publish('m', version(text));
  replicate();
  await lost(registry);
  await look();
  await gained(copy);
  failOver();
  await look();
  await look();
  expect(warnings).toEqual([expect.stringContaining(message)]);
});

it('takes no run of ordinary edits for a loss, whenever it looks', async () => {
  const edits = {
    publish: (it, n) => it.publish('m', version(`v${n}`)),
    promote: async (it, n) => it.promote('m', n % 2 ? 'champion' : 'trial', (await it.model('m')).versions.at(-n) ?? 1),
    rollback: (it) => it.rollback('m'),
    deleteAlias: (it, n) => it.deleteAlias('m', n % 2 ? 'champion' : 'trial'),
    prune: (it, n) => it.prune('m', n),
    deleteModel: (it) => it.deleteModel('m'),
  };
  const step = fc.tuple(
    fc.constantFrom('publish', ...Object.keys(edits)),
    fc.integer({ min: 1, max: 3 }),
    fc.boolean(),
  );
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 20 }), async (steps) => {
    const { registry, rewinds, warnings } = await rewindable();
    for (const [edit, n, looks] of steps) {
      await edits[edit](registry, n).catch((error) => expect(error.code).toMatch(/MODEL_NOT_FOUND|CONFLICT/));
      if (looks) await Promise.allSettled([1, 2].map(() => registry.resolve('m/latest', { rewinds })));
    }
    expect(warnings).toEqual([]);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 8 });
});

/** The champion is version 2, which the copy lacks. */
async function withLostChampion() {
  const world = await rewindable();
  await publishModel(world.registry, 'm', await line(1));
  world.replicate();
  await publishModel(world.registry, 'm', await line(2), { alias: 'champion' });
  return world;
}

it('has a scorer follow the registry back and on to the new version 2, warning and counting each time', async () => {
  const { registry, failOver, logger, warnings } = await withLostChampion();
  const recorder = new StreamRecorder();
  const tables = new LiveTables({}, { logger });
  const sessions = new StreamSessions({});
  const follower = await followModel('primary', 'm', { registry, logger, recorder, tables, sessions, keep: () => [] });
  // The watch has looked once when it has followed something.
  await publishModel(registry, 'm', await line(3), { alias: 'champion' });
  await expect.poll(() => follower.current.version, PATIENT).toBe(3);
  failOver();
  await expect.poll(() => follower.current.version, PATIENT).toBe(1);
  const { checksum } = await publishModel(registry, 'm', await line(5), { alias: 'champion' });
  await expect.poll(() => follower.current.checksum, PATIENT).toBe(checksum);
  expect(warnings).toEqual([expect.stringContaining('lost m/2 to m/3'), expect.stringContaining('m/2 has come back')]);
  expect(recorder.counters.events.rewinds).toBe(2);
});

const REFS = [
  { name: 'm', alias: 'champion' },
  { name: 'm', version: 2 },
];

it('has the API serve the new version 2 under every name, and warn and count once', async () => {
  const { registry, copy, failOver, logger, warnings } = await withLostChampion();
  const metrics = createMetrics('');
  const cache = new ModelCache(registry, logger, new ApiTables(logger), metrics);
  for (const ref of REFS) await cache.get(ref);
  const { checksum } = await publishModel(copy, 'm', await line(5), { alias: 'champion' });
  failOver();
  await expect.poll(async () => (await cache.get(REFS[0])).checksum, PATIENT).toBe(checksum);
  expect((await cache.get(REFS[1])).checksum).toBe(checksum);
  expect(warnings).toEqual([expect.stringContaining('m/2 has come back')]);
  expect(await metrics.metrics()).toContain('\nscoreline_api_registry_rewinds_total 1\n');
});

it('has the API refuse, and not answer with the lost model, when the new version 2 does not load', async () => {
  const { registry, copy, failOver, logger } = await withLostChampion();
  const cache = new ModelCache(registry, logger, new ApiTables(logger));
  for (const ref of REFS) await cache.get(ref);
  await copy.publish('m', { ...packModel(await line(5)), artifact: Buffer.from('junk') }, { alias: 'champion' });
  failOver();
  await cache.refresh('m');
  for (const ref of REFS) await expect(async () => cache.get(ref)).rejects.toMatchObject(coded('BAD_MODEL', 'm/2'));
});
