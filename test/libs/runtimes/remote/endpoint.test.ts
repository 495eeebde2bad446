import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RUNTIME_LIMITS } from '../../../../libs/runtimes/index.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { scratch } from '../../../support/index.ts';
import { mockServer, numberedRows, outcomesOf, remoteModel, scorerOf } from './support.ts';

const scoreWith = (env, params = {}) => scorerOf(remoteModel({ retries: 0, ...params }), env)(numberedRows(1));
const withSecrets = (url: string) => `${url.replace('//', '//user:p%40ssword@')}/hidden-path/?key=query-secret`;

test("the URL's path, query and password are sent, or else a token", async () => {
  const server = await mockServer();
  await scoreWith({ SCORELINE_CONNECTION_MODELS: withSecrets(server.url) });
  await scoreWith(
    { SCORELINE_CONNECTION_MODELS: `${server.url}/invocations`, SCORELINE_CONNECTION_MODELS_TOKEN: 'abc.def\n' },
    { protocol: 'mlflow' },
  );
  expect(server.requests.map(({ url, headers }) => [url, headers.authorization])).toEqual([
    ['/hidden-path/v2/models/sum/infer?key=query-secret', `Basic ${btoa('user:p@ssword')}`],
    ['/invocations', 'Bearer abc.def'],
  ]);
});

test('no message holds a part of the URL, even where the server echoes it', async () => {
  const server = await mockServer();
  const env = { SCORELINE_CONNECTION_MODELS: withSecrets(server.url) };
  const errors = [];
  for (const status of [400, 401, 404, 405, 503]) {
    server.intercept = ({ url, headers }) => ({ status, body: `${url} p@ssword ${JSON.stringify(headers)}` });
    errors.push(await scoreWith(env).catch((error) => error));
  }
  await server.stop();
  errors.push(await scoreWith(env).catch((error) => error));
  const [away, refused] = ['MODEL_SERVER_UNAVAILABLE', 'SERVER_REFUSED'];
  expect(errors.map(({ code }) => code)).toEqual([away, refused, away, refused, away, away]);
  for (const { message } of errors) {
    expect(message).toContain('Stage 1 (RemoteModel): The model server "models"');
    expect(message).not.toMatch(
      new RegExp(`ssword|hidden-path|query-secret|127\\.0|${btoa('user:p@ssword').slice(0, 12)}`),
    );
  }
});

test('a redirect is not followed', async () => {
  const [server, other] = [await mockServer(), await mockServer()];
  server.intercept = ({ url }) => ({ status: 307, headers: { location: other.url + url } });
  await expect(scoreWith(server.env)).rejects.toThrow('redirect (307), which is never followed');
  expect(other.requests).toEqual([]);
});

test('a reply over the limit is refused', async () => {
  const server = await mockServer();
  server.intercept = () => ({ body: ' '.repeat(RUNTIME_LIMITS.replyBytes.max + 1) });
  await expect(scoreWith(server.env)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('a connection that is not set, or is not HTTP, says what to set', async () => {
  await expect(scoreWith({})).rejects.toThrow('is not set. Set SCORELINE_CONNECTION_MODELS');
  await expect(scoreWith({ SCORELINE_CONNECTION_MODELS: 'redis://127.0.0.1:1' })).rejects.toThrow('of another kind');
  await expect(scoreWith({ SCORELINE_CONNECTION_MODELS: 'http://' })).rejects.toThrow('not a valid URL');
});

test("TLS checks the server's certificate, and can show one", { tags: ['needs-openssl'] }, async () => {
  const files = await makeCertificates(scratch());
  const [ca, cert, key] = [files.ca, files.cert, files.key].map((path) => readFileSync(path));
  const server = await mockServer({ ca, cert, key, requestCert: true });
  const own = {
    ...server.env,
    SCORELINE_CONNECTION_MODELS_CERT_FILE: files.cert,
    SCORELINE_CONNECTION_MODELS_KEY_FILE: files.key,
  };
  await expect(scoreWith(own)).rejects.toThrow(/CERT|SIGNATURE/);
  await expect(scoreWith({ ...server.env, SCORELINE_CONNECTION_MODELS_CA_FILE: files.ca })).rejects.toThrow(
    'cannot be reached',
  );
  expect(outcomesOf(await scoreWith({ ...own, SCORELINE_CONNECTION_MODELS_CA_FILE: files.ca }))).toEqual([0.5]);
});
