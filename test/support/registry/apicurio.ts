import { readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached, Daemon, dataFolder, freePort, HOST, requireTool, run } from '../../../deploy/local/index.ts';

const VERSION = '2.3.1.Final';
const JVM_FLAGS = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'];

function fetchApicurio(): Promise<string> {
  return cached(`apicurio-${VERSION}`, async (draft) => {
    const repository = join(draft, 'repository');
    const artifact = `io.apicurio:apicurio-registry-app:${VERSION}:tar.gz:all`;
    const flags = [`-Dmaven.repo.local=${repository}`, `-Dartifact=${artifact}`, `-DoutputDirectory=${draft}`];
    const maven = requireTool('mvn', 'Install Maven, which fetches the Schema Registry.');
    await run(maven, ['--batch-mode', '--quiet', 'dependency:copy', ...flags], { cwd: draft });
    const archive = join(draft, `apicurio-registry-app-${VERSION}-all.tar.gz`);
    await run('tar', ['-xzf', archive, '-C', draft]);
    await Promise.all([rm(repository, { recursive: true }), rm(archive)]);
  });
}

export interface Reference {
  name: string;
  subject: string;
  version: number;
}

export type Apicurio = Awaited<ReturnType<typeof startApicurio>>;

/**
 * A real registry, in memory, through its Confluent API. It takes seconds to start, so start it once for a file, in
 * `beforeAll`, and tag the file `needs-schema-registry`. It has no GUIDs, contexts or logins: see schema-registry.ts.
 */
export async function startApicurio() {
  const home = await fetchApicurio();
  const jar = join(home, String(readdirSync(home).find((name) => name.endsWith('-runner.jar'))));
  const [port, folder] = [await freePort(), dataFolder()];
  const daemon = new Daemon({
    command: 'java',
    args: [...JVM_FLAGS, `-Dquarkus.http.host=${HOST}`, `-Dquarkus.http.port=${port}`, '-jar', jar],
    logFile: join(folder.path, 'apicurio.log'),
    ready: /Listening on/,
  });
  await daemon.start();
  const url = `http://${HOST}:${port}/apis/ccompat/v6`;

  async function call(method: string, path: string, body?: object) {
    const headers = { 'content-type': 'application/vnd.schemaregistry.v1+json' };
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
    return JSON.parse(await response.text());
  }

  return {
    url,
    env: { SCORELINE_SCHEMA_REGISTRY: url },
    call,
    /** Registers a schema as a team would, and gives its id. */
    async register(
      subject: string,
      schema: string | object,
      extra: { schemaType?: string; references?: Reference[] } = {},
    ): Promise<number> {
      const text = typeof schema === 'string' ? schema : JSON.stringify(schema);
      return (await call('POST', `/subjects/${subject}/versions`, { schema: text, ...extra })).id;
    },
    versions: (subject: string): Promise<number[]> => call('GET', `/subjects/${subject}/versions`),
    async stop(): Promise<void> {
      await daemon.kill();
      folder.remove();
    },
  };
}
