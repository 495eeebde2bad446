import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFailed } from 'vitest';
import { PATIENT, startApi } from '../../support/api.ts';
import { payment, spending } from '../../support/api-fixtures.ts';
import { jsonLines, scratch, startScoreline } from '../../support/index.ts';

/** A sink that does what the file `mischief` says, once, and otherwise takes its batch. */
const SINK = `
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
const kept = [];
const never = new Promise(() => {});
const acts = {
  // It prints as it goes, which is no sign of life.
  spin() { for (;;) { process.stdout.write(''); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50); } },
  async flood() { for (let i = 0; i < 100; i++) console.log('x'.repeat(2 ** 20)), await new Promise((go) => setTimeout(go, 10)); },
  throw: () => setTimeout(() => { throw new Error('thrown late'); }),
  reject() { Promise.reject(new Error('rejected late')); },
  exit: () => process.exit(3),
  buffers() { for (let i = 0; i < 100; i++) kept.push(Buffer.alloc(1e7, 1)); },
  // One allocation past the heap limit, which on a worker thread would end the whole process.
  heap() { for (let i = 0; i < 8; i++) kept.push(new Array(2e7).fill(0.5)); },
};
export async function addBatch() {
  if (!existsSync('mischief')) return;
  const act = readFileSync('mischief', 'utf8');
  rmSync('mischief');
  writeFileSync('pid', String(process.pid));
  acts[act]();
  await never;
}`;

/** A scorer with two streams, each of which reads the folder of its name, and an API to see them through. */
async function startScorer(streams: Record<string, object>) {
  const cwd = scratch();
  const location = join(cwd, 'registry');
  writeFileSync(join(cwd, 'sink.mjs'), SINK);
  for (const [name, spec] of Object.entries(streams)) {
    mkdirSync(join(cwd, name));
    const source = { type: 'file', path: name, format: 'jsonl', settle: '0ms' };
    writeFileSync(join(cwd, `${name}.json`), JSON.stringify({ name, source, ...spec }));
  }
  const files = Object.keys(streams).map((name) => `${name}.json`);
  const env = { SCORELINE_PROCESS_MEMORY_MB: '192' };
  const scorer = startScoreline(['serve', 'scorer', '--port', '0', '--registry', location, ...files], { cwd, env });
  await expect.poll(() => scorer.output.stderr, PATIENT).toContain('Listening on');
  const url = /Listening on ([^"]+)/.exec(scorer.output.stderr)[1];
  onTestFailed(() => console.error(scorer.output.stderr));
  let fed = 0;
  const feed = (name: string, ...records: object[]) => {
    writeFileSync(join(cwd, 'draft'), records.map((record) => `${JSON.stringify(record)}\n`).join(''));
    renameSync(join(cwd, 'draft'), join(cwd, name, `${++fed}.jsonl`));
  };
  /** Gives the id of the process in which the sink has begun to misbehave. */
  const misbehave = async (name: string, act: string) => {
    rmSync(join(cwd, 'pid'), { force: true });
    writeFileSync(join(cwd, 'mischief'), act);
    feed(name, { x: 1 });
    const pid = () => existsSync(join(cwd, 'pid')) && Number(readFileSync(join(cwd, 'pid'), 'utf8'));
    await expect.poll(pid, PATIENT).toBeTruthy();
    return pid();
  };
  const get = async (path: string) => (await fetch(url + path)).text();
  return { ...scorer, api: await startApi({ location }), feed, misbehave, get };
}

const MODULE = { sink: { type: 'module', path: 'sink.mjs' } };
const CONSOLE = { sink: { type: 'console', format: 'json' } };

it('ends only the stream that spins, throws late, exits or hoards memory, and says why', async () => {
  const faults = [
    ['a', 'spin', 'STALLED', 'never yielded'],
    ['b', 'heap', 'LIMIT_EXCEEDED', '192 MB'],
    ['a', 'throw', 'CRASHED', 'thrown late'],
    ['b', 'reject', 'CRASHED', 'rejected late'],
    ['a', 'exit', 'CRASHED', 'exited with status 3'],
    ...(process.platform === 'linux' ? [['b', 'buffers', 'LIMIT_EXCEEDED', '192 MB']] : []),
  ];
  const streams = { good: CONSOLE, a: { ...MODULE, stallTimeout: '2s' }, b: MODULE };
  const { api, feed, misbehave, get, output } = await startScorer(streams);

  const written = { a: 0, b: 0 };
  for (const [x, [name, act, code, text]] of faults.entries()) {
    await misbehave(name, act);
    await api.until(`streams/${name}`, { error: { code, message: expect.stringContaining(text) } });
    feed('good', { x });
    // It starts again, takes the record that it failed on, and counts on from where it was.
    const restarted = await api.until(`streams/${name}`, { state: 'running', records: { out: ++written[name] } });
    expect(restarted.error).toBeUndefined();
  }
  expect(await get('/metrics')).toContain('scoreline_records_out_total{stream="a"} 3');
  await expect.poll(() => jsonLines(output.stdout), PATIENT).toMatchObject(faults.map((_, x) => ({ x })));
  const failures = jsonLines(output.stderr).filter(({ code }) => code);
  expect(failures).toMatchObject(faults.map(([stream, , code]) => ({ stream, code })));
}, 180_000);

it("keeps a history's default limit within that of the stream's process", async () => {
  const { api, feed } = await startScorer({ cards: { ...CONSOLE, model: 'm' } });
  await api.publish('m', spending());
  feed('cards', payment('a', 0, 1));
  await api.until('streams/cards', { history: { versions: [{ events: 1, maxBytes: 96 * 2 ** 20 }] } });
});

it('answers probes, runs its other streams and shuts down while a stream spins', async () => {
  const { feed, misbehave, get, output, child, finished } = await startScorer({ good: CONSOLE, bad: MODULE });
  await misbehave('bad', 'spin');
  feed('good', { x: 7 });
  await expect.poll(() => output.stdout, PATIENT).toContain('"x":7');
  expect(await get('/healthz')).toContain('ok');
  child.kill('SIGTERM');
  expect((await finished).status).toBe(0);
});

it.runIf(process.platform === 'linux').each(['starting', 'spinning'])(
  'leaves no %s process behind when it is killed',
  async (when) => {
    const { misbehave, child } = await startScorer({ bad: MODULE });
    const pid = () => Number(readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8'));
    await expect.poll(pid, PATIENT).toBeTruthy();
    const status = `/proc/${pid()}/status`;
    if (when === 'spinning') await misbehave('bad', 'spin');
    child.kill('SIGKILL');
    const state = () => (existsSync(status) ? /State:\s+(\w)/.exec(readFileSync(status, 'utf8'))[1] : 'Z');
    await expect.poll(state, PATIENT).toBe('Z');
  },
);

it('keeps the lines of two console sinks whole', async () => {
  // Many batches, each larger than a pipe holds, so that some are printed at the same time.
  const spec = { ...CONSOLE, trigger: { maxRecords: 400 } };
  const { api, feed, output } = await startScorer({ a: spec, b: spec });
  for (const name of ['a', 'b']) await api.until(`streams/${name}`, { state: 'running' });
  for (const name of ['a', 'b']) feed(name, ...Array(20_000).fill({ text: name.repeat(999) }));
  for (const name of ['a', 'b']) await api.until(`streams/${name}`, { records: { out: 20_000 } });
  await expect.poll(() => output.stdout.split('\n').length, PATIENT).toBe(40_001);
  expect(new Set(jsonLines(output.stdout).map(({ text }) => text))).toEqual(
    new Set(['a'.repeat(999), 'b'.repeat(999)]),
  );
});

it('ends a stream whose output piles up unread', async () => {
  const { api, misbehave, child } = await startScorer({ bad: MODULE });
  child.stdout.pause();
  await misbehave('bad', 'flood');
  await api.until('streams/bad', { error: { code: 'LIMIT_EXCEEDED', message: expect.stringContaining('printed') } });
  child.stdout.resume();
});
