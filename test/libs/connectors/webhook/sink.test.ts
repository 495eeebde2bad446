import { randomBytes } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { retryAfterMs } from '../../../../libs/connectors/webhook/receiver.ts';
import { webhookSink } from '../../../../libs/connectors/webhook/sink.ts';
import { pause, silentLogger } from '../../../../libs/core/index.ts';
import { batchOf } from '../../../../libs/engine/results.ts';
import { Frame, sequentialIds } from '../../../../libs/frame/index.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { scratch } from '../../../support/index.ts';
import { drain, drop, eventually, range, startStream } from '../../../support/streams.ts';
import { receiver, SECRET_PATH } from './receiver.ts';

const PAGER = 'SCORELINE_CONNECTION_PAGER';
const numbered = (count: number) => range(count).map((n) => ({ n }));
const keysOf = (requests) => requests.map(({ headers }) => headers['idempotency-key']);
const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`;

/** A stream of `count` numbered records, from a file to the webhook. */
function stream(count: number, env: object, keys: object = {}) {
  const folder = scratch();
  drop(folder, 'in/a.json', numbered(count));
  const spec = { source: { type: 'file', path: 'in' }, sink: { type: 'webhook', connection: 'pager', ...keys } };
  return {
    folder,
    run: (more = {}, options = {}) => drain(folder, { ...spec, ...more }, { env, ...options }),
    start: (more = {}) => startStream(folder, { ...spec, ...more }, { env }),
  };
}

/** Gives these answers, and then 200. */
const inTurn =
  (...answers) =>
  () =>
    answers.shift() ?? 200;

describe('a request', () => {
  test('is a POST of one result to the URL as it was given, with the token', async () => {
    const { env, requests } = await receiver(() => 204);
    await stream(1, { ...env, [`${PAGER}_TOKEN`]: 'abc' }).run({ select: ["concat('No. ', n) AS text"] });
    const headers = { 'content-type': 'application/json', authorization: 'Bearer abc' };
    expect(requests).toMatchObject([{ method: 'POST', url: SECRET_PATH, headers, body: '{"text":"No. 0"}' }]);
    expect(requests[0].headers).not.toHaveProperty('webhook-signature');
  });

  test("passes Standard Webhooks' own check under each secret, and under no other", async () => {
    const [secrets, { env, requests }] = [[newSecret(), newSecret()], await receiver()];
    await stream(1, { ...env, [`${PAGER}_SIGNING_SECRET`]: `${secrets.join(' ')}\n` }).run({ select: ["'é𝄞' AS t"] });
    const [{ body, headers }] = requests;
    for (const secret of secrets) expect(new Webhook(secret).verify(body, headers)).toEqual({ t: 'é𝄞' });
    expect(() => new Webhook(newSecret()).verify(body, headers)).toThrow();
    expect(headers['webhook-id']).toBe(headers['idempotency-key']);
  });

  test.for([
    [{ [PAGER]: undefined }, `is not set. Set ${PAGER}`],
    [{ [PAGER]: 'redis://:hunter2@127.0.0.1' }, 'is of another kind'],
    [{ [PAGER]: 'https://hunter2:hunter2' }, 'is not a valid URL'],
    [{ [`${PAGER}_SIGNING_SECRET`]: 'hunter2' }, 'must be whsec_'],
  ] as const)('is never made with a wrong setting: %j', async ([settings, message]) => {
    const { env, requests } = await receiver();
    const error = await stream(1, { ...env, ...settings })
      .run()
      .catch((thrown) => thrown);
    expect([error.code, error.message, requests]).toEqual(['BAD_USAGE', expect.stringContaining(message), []]);
    expect(error.stack).not.toContain('hunter2');
  });

  test('goes over TLS only to a server that is trusted, and with a client certificate', async () => {
    const tls = await makeCertificates(scratch());
    const { env, requests } = await receiver(() => 200, tls);
    const untrusted = await stream(1, env).start();
    await eventually(() => untrusted.log.join()).toContain(`${PAGER}_CA_FILE`);
    await untrusted.stop();
    expect(requests).toEqual([]);
    const files = { [`${PAGER}_CA_FILE`]: tls.ca, [`${PAGER}_CERT_FILE`]: tls.cert, [`${PAGER}_KEY_FILE`]: tls.key };
    await stream(1, { ...env, ...files }).run();
    expect(requests).toHaveLength(1);
  });

  test('is one of at most `concurrency`', async () => {
    let [open, most] = [0, 0];
    const { env, requests } = await receiver(async () => {
      most = Math.max(most, ++open);
      await eventually(() => requests.length).toBeGreaterThanOrEqual(3);
      await pause(5);
      open--;
      return 200;
    });
    await stream(12, env, { concurrency: 3 }).run();
    expect([most, requests.length]).toEqual([3, 12]);
  });
});

describe('the idempotency key', () => {
  test("is a record's own, however a replay is cut, filtered or shaped", async () => {
    const { env, requests } = await receiver();
    const { run } = stream(5, env, { concurrency: 1 });
    await run({ trigger: { maxRecords: 2 } });
    const first = keysOf(requests.splice(0));
    expect(new Set(first).size).toBe(5);
    await run({ where: 'n > 1', select: ['n * 2 AS twice'] }, { reset: true });
    expect(keysOf(requests)).toEqual(first.slice(2));
  });

  test('differs for another stream, and for other data under the same name', async () => {
    const { env, requests } = await receiver();
    const { run, folder } = stream(1, env);
    await run();
    await run({ name: 'other' });
    drop(folder, 'in/a.json', [{ n: 7 }]);
    await run({}, { reset: true });
    expect(new Set(keysOf(requests)).size).toBe(3);
  });

  test('differs between two sinks that share a connection', async () => {
    const { env, requests } = await receiver();
    const sinks = ['n', 'n + 1 AS m'].map((column) => ({ type: 'webhook', connection: 'pager', select: [column] }));
    await stream(2, env).run({ sink: undefined, sinks }, { sink: undefined });
    expect(new Set(keysOf(requests)).size).toBe(4);
  });

  test("of an aggregate's row differs from batch to batch, even where the row does not", async () => {
    const { env, requests } = await receiver();
    await stream(4, env).run({ aggregate: { columns: { rows: 'count(*)' } }, trigger: { maxRecords: 2 } });
    expect(requests.map(({ record }) => record)).toEqual([{ rows: 2 }, { rows: 2 }]);
    expect(new Set(keysOf(requests)).size).toBe(2);
  });
});

describe('a refusal', () => {
  test('of a record is a dead letter for it alone, and no neighbour is sent twice', async () => {
    const answers = {
      1: inTurn(400),
      2: inTurn(503, 500),
      3: inTurn(413),
      4: inTurn([422, {}, 'too\nodd']),
      5: inTurn(409),
    };
    const { env, numbers } = await receiver(({ record }) => answers[record.n]?.() ?? 200);
    const { letters, totals } = await stream(8, env, { concurrency: 2 }).run();
    expect(numbers().sort()).toEqual([0, 1, 2, 2, 2, 3, 4, 5, 6, 7]);
    expect(letters.map(({ record, error }) => [record, error.code, error.message])).toEqual([
      ['{"n":1}', 'RECORD_REFUSED', 'The webhook "pager" answered 400'],
      ['{"n":3}', 'RECORD_TOO_LARGE', 'The webhook "pager" answered 413'],
      ['{"n":4}', 'RECORD_REFUSED', 'The webhook "pager" answered 422: too odd'],
      ['{"n":5}', 'RECORD_REFUSED', 'The webhook "pager" answered 409'],
    ]);
    expect(totals.out).toBe(4);
  });

  test.for([301, 302, 307, 308, 401, 403, 405, 410, 415])('%i stops the stream, and loses nothing', async (status) => {
    const elsewhere = await receiver();
    const { env, numbers } = await receiver(inTurn([status, { location: elsewhere.url }, SECRET_PATH]));
    const { start, run } = stream(3, env, { concurrency: 1 });
    const { finished, letters } = await start();
    const error = await finished.catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'SERVER_REFUSED', message: expect.stringContaining(String(status)) });
    expect(error.stack).not.toContain('hunter2');
    await run();
    expect([letters, elsewhere.requests, numbers()]).toEqual([[], [], [0, 0, 1, 2]]);
  });

  test('shows no secret that the receiver echoes', async () => {
    const secret = newSecret();
    const { url } = await receiver(({ url: path, headers, record }) => {
      const echoes = [path, decodeURIComponent(path), encodeURIComponent(path), path.replaceAll('/', '\\/')];
      return [400, {}, [...echoes, headers.authorization, headers.host, 'hunter2-pass', secret][record.n]];
    });
    const env = { [PAGER]: url.replace('//', '//me:hunter2-pass@'), [`${PAGER}_SIGNING_SECRET`]: secret };
    const { letters, log } = await stream(8, env).run();
    const shown = JSON.stringify([letters, log]);
    expect(letters).toHaveLength(8);
    for (const hidden of ['hunter2', btoa('me:hunter2-pass'), '127.0.0.1', secret.slice(6)])
      expect(shown).not.toContain(hidden);
  });
});

describe('an outage', () => {
  test.for([404, 408, 425, 429, 500, 503])('%i is retried in order, under the same key', async (status) => {
    const { env, requests, numbers } = await receiver(inTurn(200, status));
    const { letters } = await stream(3, env, { concurrency: 1 }).run();
    expect([numbers(), new Set(keysOf(requests)).size, letters]).toEqual([[0, 1, 1, 2], 3, []]);
  });

  test('may be silence or a dropped connection', async () => {
    const { env, requests } = await receiver((_request, response) => {
      if (requests.length === 2) response.destroy();
      return requests.length > 2 ? 200 : undefined;
    });
    const { log, totals } = await stream(1, env, { timeout: '1s' }).run();
    expect(log.join()).toMatch(/did not answer within 1 s.*cannot be reached \(ECONNRESET\).*record a.json:1/);
    expect(totals.out).toBe(1);
  });

  test('is not a reply that is endless or never ends, once its status has come', async () => {
    const { env, numbers } = await receiver(({ record }, response) => {
      response.writeHead(record.n === 2 ? 400 : 200).write('x'.repeat(record.n === 0 ? 1 : 2 ** 20));
    });
    const { letters } = await stream(3, env, { timeout: '1s', concurrency: 1 }).run();
    expect(numbers()).toEqual([0, 1, 2]);
    expect(letters.map(({ error }) => error.message.length < 300)).toEqual([true]);
  });

  test('holds every request back for as long as Retry-After asks', async () => {
    const { env, requests } = await receiver(inTurn([429, { 'retry-after': '1' }]));
    await stream(2, env, { concurrency: 1 }).run();
    expect(requests[1].at - requests[0].at).toBeGreaterThan(990);
  });

  test.for([
    ['7', 7000],
    ['86400', 60_000],
    ['Sun, 06 Nov 1994 08:49:37 GMT', 30_000],
    ['Sunday, 06-Nov-94 08:49:37 GMT', 30_000],
    ['Sun Nov  6 08:49:37 1994', 30_000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['-1', undefined],
    ['soon 1', undefined],
    ['', undefined],
  ] as const)('with Retry-After %j lasts %s ms', ([after, waitMs]) => {
    expect(retryAfterMs({ 'retry-after': after, date: 'Sun, 06 Nov 1994 08:49:07 GMT' })).toBe(waitMs);
  });
});

describe('a slow batch', () => {
  test('is no stall while requests succeed', async () => {
    const { env } = await receiver(() => pause(50).then(() => 200));
    const { totals } = await stream(40, env, { concurrency: 1 }).run({ stallTimeout: '1500ms' });
    expect(totals.out).toBe(40);
  });

  test.for([
    ['Retry-After', [503, { 'retry-after': '60' }], 2000],
    ['silence', undefined, 10_000],
  ] as const)('does not hold up a stop by %s, and is sent again', async ([, answer, mostMs]) => {
    const { env, requests, numbers } = await receiver(() => (requests.length === 2 ? answer : 200));
    const { start, run } = stream(3, env, { concurrency: 1, timeout: '5m' });
    const { stop } = await start();
    await eventually(() => requests.length).toBe(2);
    await stop();
    expect(performance.now() - requests[1].at).toBeLessThan(mostMs);
    await run();
    expect(numbers()).toEqual([0, 1, 0, 1, 2]);
  });

  test('is given up once a rebalance has made it void', async () => {
    const { env, requests } = await receiver();
    const spec = webhookSink.schema.parse({ type: 'webhook', connection: 'pager', concurrency: 1 });
    const sink = await webhookSink.create(spec, { name: 's', baseDir: '', brokers: '', logger: silentLogger, env });
    onTestFinished(() => sink.close());
    await sink.open();
    const ids = sequentialIds('in:0:', 0, 5);
    const source = { ids, ranges: [{ origin: 'in:0' }], span: () => ({ isVoid: () => requests.length >= 2 }) };
    await sink.addBatch(
      0,
      batchOf(source, { shape: 'prediction', ids, values: new Frame(5) }, Int32Array.from(range(5))),
    );
    expect(requests).toHaveLength(2);
  });
});
