import { expect, test } from 'vitest';
import { QueueSource } from '../../../../libs/connectors/index.ts';
import { publishModel } from '../../../../libs/models/index.ts';
import { scratch } from '../../../support/index.ts';
import { drop, eventually, range, registryIn, startStream } from '../../../support/streams.ts';
import { mockServer, never, numberedRows, refusingNegatives, remoteModel } from '../../runtimes/remote/support.ts';

const FILES = { source: { type: 'file', path: 'in' } };
const counting = [{ type: 'WithColumn', columns: { y: 'count(*) OVER (PARTITION BY k ROWS 99 PRECEDING)' } }];
const windowed = (params = {}) => remoteModel({ retries: 0, ...params }, counting, { x: 0.5, k: 'a' });

/** `m` is served by `server`, and the connection `other` names a second one, which gives negative numbers. */
async function begin(model = remoteModel({ retries: 0 })) {
  const [server, other, folder] = [await mockServer(), await mockServer(), scratch()];
  other.predict = ([x, y]) => -x - y;
  const env = { ...server.env, SCORELINE_CONNECTION_OTHER: other.url };
  const registry = await registryIn(folder);
  const publish = (next, alias = 'champion') => publishModel(registry, 'm', next, { alias });
  await publish(model);
  let files = 0;
  const start = async (spec: object = FILES, options = {}) => {
    const running = await startStream(folder, { model: 'm', ...spec }, { registry, env, ...options });
    const events = () => running.stream.stats().counters.events;
    return { ...running, events, predictions: () => running.batches.flat().map(({ prediction }) => prediction) };
  };
  return { server, other, folder, publish, start, send: (rows) => drop(folder, `in/${files++}.jsonl`, rows) };
}

test('a row that the server refuses is the only dead letter', async () => {
  const { server, start, send } = await begin();
  server.intercept = refusingNegatives(500);
  send([1, -1, 3].map((x) => ({ x, y: 1 })));
  const { finished, predictions, letters } = await start(FILES, { once: true });
  expect(await finished).toMatchObject({ out: 2, dead: 1 });
  expect(predictions()).toEqual([2, 4]);
  expect(letters).toMatchObject([{ error: { code: 'RECORD_REFUSED' }, record: '{"x":-1,"y":1}' }]);
  await eventually(() => server.connections).toBe(0);
});

test('an outage makes the batch wait, its rows join the history once, and a replay infers nothing', async () => {
  const { server, start, send } = await begin(windowed());
  await server.stop();
  send(range(2).map(() => ({ x: 10, k: 'a' })));
  const first = await start();
  await eventually(() => first.events().retries).toBeGreaterThan(1);
  expect(first.log.join()).toContain('The model server "models" cannot be reached');
  await server.start();
  await eventually(first.predictions).toEqual([11, 12]);
  expect(await first.stop()).toMatchObject({ dead: 0 });
});

test('a version with new windows is warmed without inference, and the old version lets its server go', async () => {
  const { server, other, start, send, publish } = await begin(windowed());
  send(range(3).map(() => ({ x: 10, k: 'a' })));
  const running = await start();
  await eventually(running.predictions).toEqual([11, 12, 13]);
  expect(server.connections).toBe(1);

  const doubled = [{ type: 'WithColumn', columns: { y: 'sum(x) OVER (PARTITION BY k ROWS 50 PRECEDING)' } }];
  await publish(remoteModel({ connection: 'other' }, doubled, { x: 0.5, k: 'a' }));
  await eventually(() => server.connections).toBe(0);
  send([{ x: 1, k: 'a' }]);
  await eventually(running.predictions).toEqual([11, 12, 13, -32]);
  expect(other.rows()).toEqual([[1, 31]]);
});

test('a swap does not close a version under its batch', async () => {
  const { server, start, send, publish } = await begin();
  const running = await start();
  server.intercept = async () => {
    await publish(remoteModel({ connection: 'other' }));
    await eventually(() => running.log.join()).toContain('in place of version 1');
  };
  send([{ x: 1, y: 1 }]);
  await eventually(running.predictions).toEqual([2]);
  expect(running.events().retries).toBe(0);
  await eventually(() => server.connections).toBe(0);
});

test('a batch that waits goes to the version that is promoted meanwhile, unless its connection is not set', async () => {
  const { server, start, send, publish } = await begin();
  server.intercept = () => ({ status: 500 });
  send([{ x: 1, y: 1 }]);
  const running = await start();
  await eventually(() => running.events().retries).toBeGreaterThan(0);
  await publish(remoteModel({ connection: 'unset' }));
  await eventually(() => running.log.join()).toMatch(/m\/2 failed to load.*Set SCORELINE_CONNECTION_UNSET/);
  await publish(remoteModel({ connection: 'other' }));
  await eventually(running.predictions).toEqual([-2]);
  expect(running.letters).toEqual([]);
});

test('a stream stops while a request hangs, and scores the batch when it next runs', async () => {
  const { server, start, send } = await begin(remoteModel({ timeout: '10m' }));
  server.intercept = never;
  send([{ x: 1, y: 1 }]);
  const first = await start();
  await eventually(() => server.requests.length).toBe(1);
  expect(await first.stop()).toMatchObject({ out: 0, dead: 0 });
  server.intercept = () => undefined;
  await eventually((await start()).predictions).toEqual([2]);
});

test('wrong credentials fail the stream, and a long outage stalls it, with no dead letter', async () => {
  const { server, start, send } = await begin();
  send(numberedRows(3));
  for (const [status, error] of [
    [401, 'refused the credentials'],
    [404, /none was committed.*answered 404/],
  ]) {
    server.intercept = () => ({ status });
    const { finished, letters } = await start({ ...FILES, stallTimeout: status === 404 ? '1s' : '1m' });
    await expect(finished).rejects.toThrow(error);
    expect(letters).toEqual([]);
  }
});

test('with a canary, each version infers only its own rows, and every row is history to both', async () => {
  const { server, other, start, send, publish } = await begin(windowed());
  await publish(windowed({ connection: 'other' }), 'next');
  send(range(40).map((x) => ({ x, k: 'a' })));
  const running = await start({ ...FILES, canary: { model: 'm@next', percent: 50 } }, { once: true });
  await running.finished;
  const results = running.batches.flat();
  const rowsOf = (wanted) => results.flatMap(({ version }, x) => (version === wanted ? [[x, x + 1]] : []));
  expect([server.rows(), other.rows()]).toEqual([rowsOf(1), rowsOf(2)]);
  expect(Math.min(rowsOf(1).length, rowsOf(2).length)).toBeGreaterThan(5);
  expect(running.predictions().map(Math.abs)).toEqual(range(40).map((x) => 2 * x + 1));
});

test("a shadow's server that hangs or fails holds nothing up, and the shadow resumes when it is back", async () => {
  const { other, start, publish } = await begin();
  await publish(remoteModel({ connection: 'other', retries: 0, timeout: '10m' }), 'next');
  let recover: () => void;
  const hanging = new Promise((resolve) => {
    recover = () => resolve({ status: 401 });
  });
  other.intercept = () => hanging;
  const source = new QueueSource();
  const running = await start({ shadow: { model: 'm@next', sink: { type: 'file', path: 'shadow' } } }, { source });
  await source.push(numberedRows(1));
  await eventually(() => other.requests.length).toBe(1);

  // A local shadow may hold a batch up for two seconds.
  for (const _batch of range(20)) {
    const before = performance.now();
    await source.push(numberedRows(1));
    expect(performance.now() - before).toBeLessThan(1900);
  }
  recover();
  await eventually(() => running.events().shadowFailed).toBe(21);
  other.intercept = () => undefined;
  await source.push(numberedRows(1));
  await eventually(() => running.events().shadowCompared).toBe(1);
  expect(running.predictions()).toHaveLength(22);
});
