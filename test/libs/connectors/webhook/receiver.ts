import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Tokens in the path and the query, as Slack's and PagerDuty's URLs have. */
export const SECRET_PATH = '/services/T0001/hunter2-path/?key=hunter2%2Fquery';

/**
 * A webhook's receiver on loopback. `answer` gives a status, or `[status, headers, body]`, or else nothing and deals with
 * the response by itself. `tls` has the paths of PEM files, and makes it ask for a client certificate.
 */
export async function receiver(answer: (request, response: http.ServerResponse) => unknown = () => 200, tls?) {
  const requests = [];
  const serve = async (incoming: http.IncomingMessage, response: http.ServerResponse) => {
    const body = await text(incoming).catch(() => undefined);
    if (body === undefined) return;
    const { method, url, headers } = incoming;
    const request = { method, url, headers, body, record: JSON.parse(body), at: performance.now() };
    requests.push(request);
    const given = await answer(request, response);
    const [status, replyHeaders, reply] = [given].flat() as [number?, http.OutgoingHttpHeaders?, string?];
    if (typeof status === 'number') response.writeHead(status, replyHeaders).end(reply);
  };
  const pems = tls && Object.fromEntries(Object.entries<string>(tls).map(([name, path]) => [name, readFileSync(path)]));
  const server = tls ? https.createServer({ ...pems, requestCert: true }, serve) : http.createServer(serve);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}${SECRET_PATH}`;
  return {
    url,
    requests,
    env: { SCORELINE_CONNECTION_PAGER: url },
    numbers: () => requests.map(({ record }) => record.n),
  };
}
