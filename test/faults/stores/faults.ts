import { pause } from '../../../libs/core/index.ts';
import { FAULTS, together } from '../faults.ts';
import { type Fault, freezeAt, kill, killAt } from '../scorer-faults.ts';
import { until } from '../until.ts';
import { STORE_NAMES, type Store, type StoreName } from './stores.ts';
import type { StoresWorld } from './world.ts';

/** Longer than the SQL sinks' timeout. */
const HANG_MS = 5000;
const WRITE = /INSERT INTO|evalsha/i;

const on =
  (name: StoreName, harm: (store: Store, world: StoresWorld) => Promise<unknown>): Fault =>
  async (world: StoresWorld) => {
    await pause(world.random.below(300));
    await harm(world.stores[name], world);
  };

/** The server comes back only after a scorer has missed it. */
const outage = (name: StoreName, end: (store: Store) => Promise<void>): Fault =>
  on(name, async (store, world) => {
    const retries = (): number => world.logs.split('will be retried').length;
    const before = retries();
    await end(store);
    await until(`a scorer misses ${name}`, () => retries() > before);
    await store.process.start();
  });

const crash = (name: StoreName): Fault => outage(name, ({ process }) => process.kill());

const restart = (name: StoreName): Fault =>
  outage(name, ({ process }) => {
    // On SIGTERM alone, PostgreSQL waits for its clients to leave.
    if (name === 'postgres') process.signal('SIGINT');
    return process.stop();
  });

const hang = (name: StoreName): Fault =>
  on(name, async ({ proxy }) => {
    proxy.silent = true;
    await pause(HANG_MS);
    proxy.silent = false;
  });

const loseReply = (name: StoreName): Fault =>
  on(name, ({ proxy }) => {
    proxy.loseReplyTo = WRITE;
    return until(`${name} gets a write`, () => !proxy.loseReplyTo);
  });

const ofStore = (name: StoreName) => ({
  [`${name}: killed`]: [crash(name), 2],
  [`${name}: restarted`]: [restart(name), 1],
  [`${name}: hangs`]: [hang(name), 1],
  [`${name}: connections cut`]: [on(name, async ({ proxy }) => proxy.cut()), 1],
  [`${name}: reply to a write lost`]: [loseReply(name), 2],
  [`${name}: kill -9 after a write`]: [killAt({ request: name, moment: 'after' }), 2],
  [`${name}: zombie from before a write`]: [freezeAt({ request: name, moment: 'before' }), 2],
  [`${name}: killed + kill -9`]: [together(crash(name), kill), 1],
});

/** Those that move keys between partitions, or repeat ids, would change what the stores should hold. */
const OF_KAFKA = {
  'kill -9 at a random moment': 2,
  'kill -9 at a step of a commit': 4,
  'zombie from a random moment': 3,
  'zombie from a step of a commit': 2,
  'reply lost': 2,
  'scorer leaves on SIGTERM': 1,
  'partition leader killed': 1,
  'group coordinator killed + zombie': 1,
  'transaction coordinator killed': 1,
  'half-open connections': 1,
  'promotion + kill -9': 2,
};

export const STORE_FAULTS = Object.assign(
  Object.fromEntries(Object.entries(OF_KAFKA).map(([name, copies]) => [name, [FAULTS[name][0], copies]])),
  ...STORE_NAMES.map(ofStore),
);
