import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { pause } from '../../../../libs/core/index.ts';
import { RUNTIME_LIMITS } from '../../../../libs/runtimes/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { mockServer, never, numberedRows, outcomesOf, refusingNegatives, remoteModel, scorerOf } from './support.ts';

const UNAVAILABLE = { code: 'MODEL_SERVER_UNAVAILABLE' };
const sums = (rows) => rows.map(({ x, y }) => (x < 0 ? 'RECORD_REFUSED' : x + y));

async function begin(params = {}, sample?: object) {
  const server = await mockServer();
  const score = scorerOf(remoteModel(params, [], sample), server.env);
  return { server, score, outcomes: async (rows) => outcomesOf(await score(rows)) };
}

describe.for([400, 422, 500])('with status %i', (status) => {
  test('exactly the rows that the server refuses fail', async () => {
    const { server, outcomes } = await begin({ batchSize: 7 });
    server.intercept = refusingNegatives(status);
    await fc.assert(
      fc.asyncProperty(fc.array(fc.integer({ min: -2, max: 9 }), { maxLength: 20 }), async (values) => {
        const rows = values.map((x, y) => ({ x, y }));
        expect(await outcomes(rows)).toEqual(sums(rows));
      }),
      // The first is a bad row alone, before the server has scored any.
      { ...SEEDED, numRuns: 12, examples: [[[-1]], [[-1, -1, -1]]] },
    );
  });

  test('a server that refuses every row is an outage, whether or not it has worked before', async () => {
    const { server, score } = await begin({ retries: 0 });
    for (const _worked of [false, true]) {
      server.requests.length = 0;
      server.intercept = () => ({ status, body: { error: 'the model is broken' } });
      await expect(score(numberedRows(1000))).rejects.toMatchObject({
        ...UNAVAILABLE,
        message: expect.stringContaining(`refuses every row (${status}: the model is broken)`),
      });
      expect(server.requests.length).toBeLessThan(15);
      server.intercept = () => undefined;
      await score(numberedRows(1));
    }
  });

  test('an outage at any point of the search fails no good row', async () => {
    const rows = numberedRows(4).with(2, { x: -1, y: 0 });
    const outages = [1, 3].flatMap((length) => Array.from({ length: 14 }, (_, start) => ({ start, length })));
    await Promise.all(
      outages.map(async ({ start, length }) => {
        const { server, outcomes } = await begin({ concurrency: 1 });
        const isOut = () => server.requests.length > start && server.requests.length <= start + length;
        server.intercept = (request) => (isOut() ? { status } : refusingNegatives(status)(request));
        expect(await outcomes(rows), `${length} from ${start}`).toEqual(sums(rows));
      }),
    );
  });
});

test("one bad row in a thousand is found in few requests, and has the server's reason", async () => {
  const { server, score } = await begin();
  server.intercept = refusingNegatives(400);
  const results = await score(numberedRows(1000).with(617, { x: -1, y: 0 }));
  expect(results.filter(({ error }) => error)).toEqual([
    { id: '617', error: { code: 'RECORD_REFUSED', message: 'The model server refused the row (400: x is negative)' } },
  ]);
  expect(server.requests.length).toBeLessThan(40);
});

test('a server that gives only nulls is an outage', async () => {
  const { server, score } = await begin({ retries: 0 });
  server.predict = () => null;
  await expect(score(numberedRows(3))).rejects.toMatchObject(UNAVAILABLE);
});

test('rows that have failed already, and infinite ones, are not sent', async () => {
  const { server, outcomes } = await begin();
  const rows = ['wide', 1, Number.POSITIVE_INFINITY].map((x) => ({ x, y: 1 }));
  expect(await outcomes(rows)).toEqual(['WRONG_TYPE', 2, 'INVALID_VALUE']);
  expect(await outcomes(rows.slice(0, 1))).toEqual(['WRONG_TYPE']);
  expect(server.rows()).toEqual([[1, 1]]);
});

test.for([404, 429, 502, 503])(
  'status %i is retried, and only the parts that have no answer are sent again',
  async (status) => {
    const { server, outcomes } = await begin({ batchSize: 2, concurrency: 1, retries: 1 });
    server.intercept = () => (server.requests.length === 2 ? { status } : undefined);
    const rows = numberedRows(6);
    expect(await outcomes(rows)).toEqual(sums(rows));
    expect(server.rows().map(([x]) => x)).toEqual([0, 1, 2, 3, 2, 3, 4, 5]);

    server.intercept = () => ({ status });
    await expect(outcomes(rows)).rejects.toMatchObject(UNAVAILABLE);
    expect(server.requests).toHaveLength(4 + 2);
  },
);

test('a request that hangs times out, and a signal ends it sooner', async () => {
  const { server, score } = await begin({ timeout: '50ms', retries: 0 });
  server.intercept = never;
  await expect(score(numberedRows(1))).rejects.toThrow('did not answer within 0.05 s');

  const stopping = new AbortController();
  server.intercept = () => {
    stopping.abort(new Error('stopped'));
    return never();
  };
  await expect(scorerOf(remoteModel({ timeout: '10m' }), server.env, stopping.signal)(numberedRows(1))).rejects.toThrow(
    'stopped',
  );
});

test('a server that has restarted is reached again, with no retry', async () => {
  const { server, outcomes } = await begin({ retries: 0 });
  await outcomes(numberedRows(1));
  await server.stop();
  await server.start();
  expect(await outcomes(numberedRows(1))).toEqual([0.5]);
});

test('concurrency holds across calls, and answers keep their rows whatever their order', async () => {
  const { server, outcomes } = await begin({ batchSize: 5, concurrency: 3 });
  server.intercept = async ({ rows }) => {
    await expect.poll(() => server.busiest, { interval: 1 }).toBeGreaterThanOrEqual(3);
    await pause((rows[0][0] * 7) % 11);
  };
  const rows = numberedRows(48);
  expect(await Promise.all([rows, rows, rows].map(outcomes))).toEqual([rows, rows, rows].map(sums));
  expect(server.busiest).toBe(3);
  expect(Math.max(...server.requests.map(({ rows }) => rows.length))).toBe(5);
});

test('a request is cut to the limit, ours or the server’s, and a row that is over it alone fails', async () => {
  const { server, outcomes } = await begin({}, { x: 1, y: 'text' });
  const { max } = RUNTIME_LIMITS.requestBytes;
  server.predict = ([x]) => x;
  const rows = [0.6, 0.6, 1.1, 0].map((share, x) => ({ x, y: 'a'.repeat(share * max) }));
  expect(await outcomes(rows)).toEqual([0, 1, 'RECORD_TOO_LARGE', 3]);
  expect(Math.max(...server.requests.map(({ text }) => text.length))).toBeLessThanOrEqual(max);

  server.intercept = ({ text }) => (text.length > 1000 ? { status: 413 } : undefined);
  const smaller = [600, 600, 1100].map((length, x) => ({ x, y: 'a'.repeat(length) }));
  expect(await outcomes(smaller)).toEqual([0, 1, 'RECORD_TOO_LARGE']);
});
