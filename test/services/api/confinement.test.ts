import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { storeStream } from '../../../dist/libs/engine/stored.js';
import { JobStore } from '../../../dist/libs/jobs/store.js';
import { problem, startApi } from '../../support/api.ts';
import { LINE_CSV, line, lineStages } from '../../support/api-fixtures.ts';
import { ROOT, scratch } from '../../support/index.ts';

const STREAM = { source: { type: 'file', path: 'in' }, sink: { type: 'file', path: 'out' } };
const LEARNER = {
  name: 'm',
  trainOn: STREAM.source,
  stages: [lineStages()[0], { type: 'StreamingLinearRegressionWithSGD', labelCol: 'y' }],
};

const file = (path: string) => ({ type: 'file', path });
const avro = (topic: string, schemaFile: string) => ({ type: 'kafka', topic, format: 'avro', schemaFile });

/** Every key that names a file, with the part of a spec that sets it. */
const PATH_KEYS = {
  stream: {
    'source.path': (path) => ({ source: file(path) }),
    'source.schemaFile': (path) => ({ source: avro('in', path) }),
    'sink.path': (path) => ({ sink: file(path) }),
    'sink.schemaFile': (path) => ({ sink: avro('out', path) }),
    'sinks.path': (path) => ({ sink: undefined, sinks: [{ type: 'console' }, file(path)] }),
    'sinks.schemaFile': (path) => ({ sink: undefined, sinks: [{ type: 'console' }, avro('out', path)] }),
    'deadLetter.path': (path) => ({ deadLetter: file(path) }),
    'shadow.sink.path': (path) => ({ shadow: { model: 'm', sink: file(path) } }),
    'shadow.sink.schemaFile': (path) => ({ shadow: { model: 'm', sink: avro('shadow', path) } }),
    'labels.source.path': (path) => ({ labels: { on: 'x', source: file(path) } }),
    'labels.source.schemaFile': (path) => ({ labels: { on: 'x', source: avro('labels', path) } }),
  },
  pipeline: {
    'data.path': (path) => ({ data: { path } }),
    'stages.path': (path) => ({ trainOn: undefined, stages: [{ type: 'ImportedModel', path }] }),
    'trainOn.path': (path) => ({ trainOn: file(path) }),
    'trainOn.schemaFile': (path) => ({ trainOn: avro('in', path) }),
    'deadLetter.path': (path) => ({ deadLetter: file(path) }),
  },
};

/** An API whose data folder holds `inside.csv`, and `link`, which leads to a folder outside that holds `a.csv`. */
async function setUp() {
  const [api, outside] = [await startApi(), scratch()];
  await api.publish('m', line(2));
  writeFileSync(join(api.dataDir, 'inside.csv'), LINE_CSV);
  writeFileSync(join(outside, 'a.csv'), LINE_CSV);
  symlinkSync(outside, join(api.dataDir, 'link'));
  const send = (kind: string, part: object) =>
    kind === 'stream'
      ? api.call('PUT', 'streams/s', { ...STREAM, model: 'm', ...part })
      : api.call('POST', 'jobs', { ...LEARNER, ...part });
  return { ...api, outside, send };
}

function* keysOf(schema, root = schema, prefix = ''): Generator<string> {
  const { $ref, properties = {}, oneOf = [], anyOf = [], allOf = [], items = [] } = schema;
  const target = $ref ? [root.$defs[$ref.split('/').at(-1)]] : [];
  for (const inner of [target, oneOf, anyOf, allOf, items].flat()) yield* keysOf(inner, root, prefix);
  for (const [key, inner] of Object.entries(properties)) {
    yield prefix + key;
    yield* keysOf(inner, root, `${prefix}${key}.`);
  }
}

it.each(Object.keys(PATH_KEYS))('knows every key of a %s spec that names a file', (kind) => {
  const schema = JSON.parse(readFileSync(join(ROOT, `docs/schemas/${kind}.json`), 'utf8'));
  const named = [...keysOf(schema)].filter((key) => /(path|file|folder|dir|directory)s?$/i.test(key));
  expect(new Set(named)).toEqual(new Set(Object.keys(PATH_KEYS[kind])));
});

it.each(Object.entries(PATH_KEYS).flatMap(([kind, parts]) => Object.keys(parts).map((key) => [kind, key])))(
  "holds a %s's %s to the data folder",
  async (kind, key) => {
    const { send, outside } = await setUp();
    const partWith = PATH_KEYS[kind][key];
    for (const path of ['../a.csv', join(outside, 'a.csv'), 'link/a.csv', 'l*/a.csv'])
      expect(await send(kind, partWith(path)), path).toMatchObject(problem(403, 'FORBIDDEN', 'data folder'));
    expect((await send(kind, partWith('inside.csv'))).status).toBe(kind === 'stream' ? 201 : 202);
  },
);

it.each(Object.keys(PATH_KEYS))("loads no module for a %s's dead letters", async (kind) => {
  const reply = await (await setUp()).send(kind, { deadLetter: { type: 'module', path: 'sink.js' } });
  expect(reply).toMatchObject(problem(403, 'FORBIDDEN', 'deadLetter: a spec sent over HTTP may not load a module'));
});

it('has a scorer check a stored stream again, since its data folder may not be what the API saw', async () => {
  const api = await setUp();
  mkdirSync(join(api.dataDir, 'in'));
  await storeStream(api.registry, { ...STREAM, name: 's', sink: file('link/out') }, false);
  api.startScorer();
  const { state, error } = await api.until('streams/s', { state: expect.stringMatching(/failed|running/) });
  expect([state, error?.code, readdirSync(api.outside)]).toEqual(['failed', 'FORBIDDEN', ['a.csv']]);
});

it.each([
  ['a spec', { spec: { name: 'm', data: { path: 'link/a.csv' }, stages: lineStages() } }],
  [
    "a data set in place of the spec's",
    { spec: { name: 'm', data: { path: 'inside.csv' }, stages: lineStages() }, dataset: 'link/a.csv' },
  ],
  ['a data set and a label', { dataset: 'link/a.csv', label: 'y' }],
])('has a trainer check a stored job again: %s', async (_, request) => {
  const api = await setUp();
  const { id } = await new JobStore(api.registry).create({ kind: 'train', name: 'm', ...request });
  api.startTrainer();
  const job = await api.until(`jobs/${id}`, { finishedAt: expect.any(String) });
  expect(job).toMatchObject({ state: 'failed', error: { code: 'FORBIDDEN' } });
});
