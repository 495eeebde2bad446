import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PATIENT, startApi } from '../api/support.ts';
import { jsonLines, scratch, startScoreline } from '../support/index.ts';

/** A sink that does what the file `mischief` says, once, and otherwise takes its batch. */
const SINK = `
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
const kept = [];
const never = new Promise(() => {});
const acts = {
  spin() { for (;;); },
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
  let fed = 0;
  const feed = (name: string, ...records: object[]) => {
    writeFileSync(join(cwd, 'draft'), records.map((record) => `${JSON.stringify(record)}\n`).join(''));
    renameSync(join(cwd, 'draft'), join(cwd, name, `${++fed}.jsonl`));
  };
  /** Gives the id of the process in which the sink has begun to misbehave. */
  const misbehave = async (name: string, act: string) => {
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
  const faults = {
    spin: ['STALLED', 'never yielded'],
    throw: ['INTERNAL', 'thrown late'],
    reject: ['INTERNAL', 'rejected late'],
    exit: ['INTERNAL', 'exited with status 3'],
    heap: ['LIMIT_EXCEEDED', '192 MB'],
    ...(process.platform === 'linux' && { buffers: ['LIMIT_EXCEEDED', '192 MB'] }),
  };
  const acts = Object.keys(faults);
  const bad = acts.map((act) => [act, act === 'spin' ? { ...MODULE, stallTimeout: '2s' } : MODULE]);
  const { api, feed, misbehave, get, output } = await startScorer({ good: CONSOLE, ...Object.fromEntries(bad) });

  for (const [index, act] of acts.entries()) {
    feed(act, { x: 0 });
    await api.until(`streams/${act}`, { records: { out: 1 } });
    await misbehave(act, act);
    const [code, text] = faults[act];
    await api.until(`streams/${act}`, { error: { code, message: expect.stringContaining(text) } });
    feed('good', { x: index });
  }
  // Each has started again, taken the record that it failed on, and kept the count from before.
  for (const act of acts) {
    expect((await api.until(`streams/${act}`, { state: 'running', records: { out: 2 } })).error).toBeUndefined();
    expect(await get('/metrics')).toContain(`scoreline_records_out_total{stream="${act}"} 2`);
  }
  expect(jsonLines(output.stdout)).toMatchObject(acts.map((_, x) => ({ x })));
  const failures = jsonLines(output.stderr).filter(({ code }) => code);
  expect(failures.map(({ stream }) => stream)).toEqual(acts);
}, 180_000);

it('answers probes, runs its other streams and shuts down while a stream spins', async () => {
  const { feed, misbehave, get, output, child, finished } = await startScorer({ good: CONSOLE, bad: MODULE });
  await misbehave('bad', 'spin');
  feed('good', { x: 7 });
  await expect.poll(() => output.stdout, PATIENT).toContain('"x":7');
  expect(await get('/healthz')).toContain('ok');
  child.kill('SIGTERM');
  expect((await finished).status).toBe(0);
});

it.runIf(process.platform === 'linux')('leaves no spinning process behind when it is killed', async () => {
  const { misbehave, child } = await startScorer({ bad: MODULE });
  const status = `/proc/${await misbehave('bad', 'spin')}/status`;
  child.kill('SIGKILL');
  const state = () => (existsSync(status) ? /State:\s+(\w)/.exec(readFileSync(status, 'utf8'))[1] : 'Z');
  await expect.poll(state, PATIENT).toBe('Z');
});

it('keeps the lines of two console sinks whole', async () => {
  const { feed, output } = await startScorer({ a: CONSOLE, b: CONSOLE });
  for (const name of ['a', 'b']) feed(name, ...Array(2000).fill({ text: name.repeat(999) }));
  await expect.poll(() => output.stdout.split('\n').length, PATIENT).toBe(4001);
  expect(new Set(jsonLines(output.stdout).map(({ text }) => text))).toEqual(
    new Set(['a'.repeat(999), 'b'.repeat(999)]),
  );
});
