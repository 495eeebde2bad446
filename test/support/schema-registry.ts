import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

interface Entry {
  schema: string;
  schemaType?: string;
  references?: { name: string; subject: string; version: number }[];
}

const guidOf = ({ schema }: Entry): string =>
  createHash('md5')
    .update(schema)
    .digest('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/**
 * The few calls of the Confluent Schema Registry's REST API that clients need, in memory. confluent-kafka's own client
 * runs against it in a system test, which keeps it faithful. Set `outage` to a status to answer everything with that.
 */
export async function startSchemaRegistry(credentials?: string) {
  const entries: Entry[] = [];
  const subjects = new Map<string, number[]>();

  function register(subject: string, entry: Entry): number {
    const known = entries.findIndex(({ schema }) => schema === entry.schema);
    const id = known >= 0 ? known + 1 : entries.push(entry);
    subjects.set(subject, [...new Set([...(subjects.get(subject) ?? []), id])]);
    return id;
  }

  function answer(path: string[], body: string): [number, object] {
    if (path[0] === 'schemas') {
      const entry = path[1] === 'guids' ? entries.find((own) => guidOf(own) === path[2]) : entries[Number(path[2]) - 1];
      return entry ? [200, entry] : [404, { error_code: 40403, message: 'Schema not found' }];
    }
    if (path[0] !== 'subjects') return [404, { error_code: 404, message: 'HTTP 404 Not Found' }];
    const [, subject, , wanted] = path;
    if (body)
      return [200, { ...JSON.parse(body), id: register(subject, JSON.parse(body)), guid: guidOf(JSON.parse(body)) }];
    const ids = subjects.get(subject) ?? [];
    const version = wanted === 'latest' ? ids.length : Number(wanted);
    const id = ids[version - 1];
    return id
      ? [200, { subject, version, id, guid: guidOf(entries[id - 1]), ...entries[id - 1] }]
      : [404, { error_code: 40401, message: 'Not found' }];
  }

  const server = createServer(async (request, response) => {
    registry.requests.push(`${request.method} ${request.url}`);
    const body = await text(request);
    const allowed = !credentials || request.headers.authorization === `Basic ${btoa(credentials)}`;
    const refusal = registry.outage ?? (allowed ? undefined : 401);
    const path = (request.url ?? '').split('?')[0].split('/').slice(1).map(decodeURIComponent);
    const [status, reply] = refusal ? [refusal, { error_code: refusal, message: 'Refused' }] : answer(path, body);
    response.writeHead(status, { 'content-type': 'application/vnd.schemaregistry.v1+json' }).end(JSON.stringify(reply));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const stop = () => {
    server.close();
    server.closeAllConnections();
  };
  onTestFinished(stop);

  const registry = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    outage: undefined as number | undefined,
    requests: [] as string[],
    register: (subject: string, schema: object, extra: Partial<Entry> = {}) =>
      register(subject, { schema: JSON.stringify(schema), ...extra }),
    schema: (id: number) => JSON.parse(entries[id - 1].schema),
    versions: (subject: string) => subjects.get(subject) ?? [],
    stop,
  };
  return registry;
}
