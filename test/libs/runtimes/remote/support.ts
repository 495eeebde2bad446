import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { onTestFinished } from 'vitest';
import { fromRows, Verdicts } from '../../../../libs/frame/index.ts';
import { fitPipeline, type Model } from '../../../../libs/ml/index.ts';
import { resultsOf, scoreRows } from '../../../../libs/models/index.ts';
import { newSessions } from '../../../../libs/runtimes/index.ts';

/** A reply that a test writes itself. A body that is not text is sent as JSON. */
export type Canned = { status?: number; body?: unknown; headers?: Record<string, string> };

function rowsIn(body): unknown[][] {
  if (body.dataframe_split) return body.dataframe_split.data;
  if (!body.inputs[0]?.shape) return Array.isArray(body.inputs) ? body.inputs : Object.values(body.inputs)[0];
  const [length] = body.inputs[0].shape;
  return Array.from({ length }, (_, row) =>
    body.inputs.flatMap(({ data }) => data.slice((row * data.length) / length, ((row + 1) * data.length) / length)),
  );
}

/** A model server on loopback that speaks both protocols. Its model adds a row up, unless a test changes `predict`. */
export async function mockServer(tls?: object) {
  const mock = {
    /** Every POST, with the rows that it held. */
    requests: [],
    predict: (row): unknown => row.reduce((sum, value) => sum + value, 0),
    /** May give a reply in place of the model's, or wait. */
    intercept: (_request): Canned | undefined | Promise<Canned | undefined> => undefined,
    metadata: undefined,
    busiest: 0,
    connections: 0,
    rows: () => mock.requests.flatMap(({ rows }) => rows),
  };
  let busy = 0;
  const answer = async ({ url, headers, method }, text: string): Promise<Canned> => {
    if (method === 'GET') return mock.metadata ? { body: mock.metadata } : { status: 404 };
    const body = JSON.parse(text);
    const request = { url, headers, text, body, rows: rowsIn(body) };
    mock.requests.push(request);
    const canned = await mock.intercept(request);
    if (canned) return canned;
    const predictions = request.rows.map((row) => mock.predict(row));
    if (url.includes('/invocations')) return { body: { predictions } };
    const shape = [predictions.length, [predictions[0]].flat().length];
    return { body: { outputs: [{ name: 'predict', datatype: 'FP64', shape, data: predictions.flat() }] } };
  };
  const serve = async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    mock.busiest = Math.max(mock.busiest, ++busy);
    const { status = 200, body = '', headers } = await answer(request, Buffer.concat(chunks).toString());
    busy--;
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  };
  const server = tls ? createTlsServer(tls, serve) : createServer(serve);
  server.on('connection', (socket) => {
    mock.connections++;
    socket.on('close', () => mock.connections--);
  });
  // Longer than any test, so that only the client ends a connection.
  server.keepAliveTimeout = 600_000;
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await closed;
  };
  await listen(0);
  onTestFinished(stop);
  const { port } = server.address();
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
  return Object.assign(mock, { url, env: { SCORELINE_CONNECTION_MODELS: url }, stop, start: () => listen(port) });
}

export const never = () => new Promise<never>(() => {});

/** Refuses any request that holds a row whose first value is negative. */
export const refusingNegatives =
  (status: number) =>
  ({ rows }): Canned | undefined =>
    rows.some(([x]) => x < 0) ? { status, body: { error: 'x is negative' } } : undefined;

export const remoteStage = (params = {}) => ({
  type: 'RemoteModel',
  connection: 'models',
  protocol: 'oip',
  model: 'sum',
  inputCols: ['x', 'y'],
  ...params,
});

/** `sample` shows the columns' types. */
export const remoteModel = (params = {}, before: object[] = [], sample: object = { x: 0.5, y: 0.5 }) =>
  fitPipeline([...before, remoteStage(params)], fromRows([sample])).model;

export const numberedRows = (length: number) => Array.from({ length }, (_, x) => ({ x, y: 0.5 }));

/** Scores records with sessions that last for the test. Each result is a prediction, or has an error. */
export function scorerOf(model: Model, env: NodeJS.ProcessEnv, signal?: AbortSignal) {
  const [sessions, plan] = [newSessions(signal, env), model.plan()];
  onTestFinished(() => sessions.close());
  return async (records: object[]) => {
    const verdicts = new Verdicts(records.length);
    const frame = fromRows(records, plan.reads, verdicts);
    return resultsOf(await scoreRows({ plan, frame, verdicts }, { sessions }), verdicts, '');
  };
}

export const outcomesOf = (results) =>
  results.map(({ prediction, error, dropped }) => prediction ?? error?.code ?? dropped);
