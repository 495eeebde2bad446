// Loaded into a scorer or a learner with --import, so that the product needs no hooks for tests.
import { promises as files, writeSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';
import { FileLog } from '../../../dist/libs/connectors/file/log.js';
import { Documents } from '../../../dist/libs/registry/documents.js';
import { Lease } from '../../../dist/libs/registry/leases.js';
import { Registry } from '../../../dist/libs/registry/registry.js';
import { StreamSnapshots } from '../../../dist/libs/registry/snapshots.js';

/** The next mishap: `{ step, moment, signal }`. */
let trap;
process.on('message', (message) => {
  trap = message;
});
process.channel.unref();
process.on('newListener', (event) => event === 'SIGTERM' && setImmediate(() => writeSync(2, 'READY\n')));

function spring(step, moment) {
  if (trap?.step !== step || trap.moment !== moment) return;
  const { signal } = trap;
  trap = undefined;
  writeSync(2, 'TRAP SPRUNG\n');
  process.kill(process.pid, signal);
}

function wrap(owner, method, wrapper) {
  const original = owner[method];
  owner[method] = function (...args) {
    return wrapper((...passed) => original.apply(this, passed), ...args);
  };
}

/** Makes a step of each call whose arguments pass the test. */
function watch(step, owner, method, test = () => true) {
  wrap(owner, method, async (call, ...args) => {
    if (!test(...args)) return call(...args);
    spring(step, 'before');
    const result = await call(...args);
    spring(step, 'after');
    return result;
  });
}

const inLog = (pattern) => (path) => String(path).includes('/.commits/') && pattern.test(path);
const isHead = inLog(/\/head\/[^/]+$/);

if (process.env.SWITCH_OFF === 'fencing') {
  // Taken before it is watched, or the trap for reading the marks could spring in the middle of a commit.
  const { readdir } = files;
  // Whichever head is there gets replaced, a lease is always confirmed, and state is stored without one.
  wrap(files, 'rename', async (call, from, to) =>
    call(isHead(from) ? join(dirname(from), (await readdir(dirname(from)))[0]) : from, to),
  );
  wrap(Lease.prototype, 'commit', async (call, transaction) => transaction.writes.length === 0 || call(transaction));
  wrap(Documents.prototype, 'put', (call, name, value, options) => call(name, value, { ...options, lease: undefined }));
}

if (process.env.SWITCH_OFF === 'replay') {
  wrap(FileLog.prototype, 'replay', (call, options) => call({ ...options, from: options.to }));
  wrap(StreamSnapshots.prototype, 'list', async () => []);
}

wrap(Registry.prototype, 'tryLease', async (call, name, options) => {
  const lease = await call(name, options);
  if (lease && name.startsWith('stream/')) writeSync(2, 'LEASE TAKEN\n');
  return lease;
});

watch('reading the marks', files, 'readdir', inLog(/\/head$/));
watch('staging the file', files, 'open', inLog(/\.pending$/));
watch('the commit', files, 'rename', isHead);
watch('showing the file', files, 'rename', inLog(/\.pending$/));
watch('storing the state', Documents.prototype, 'put', (_name, value) => 'positions' in value);
watch('storing a snapshot', StreamSnapshots.prototype, 'add');
watch('publishing', Registry.prototype, 'publish');
syncBuiltinESMExports();
