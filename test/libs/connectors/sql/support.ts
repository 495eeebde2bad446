import { afterAll } from 'vitest';
import { DATABASES, type DatabaseName, type DatabaseOptions, type DatabaseServer } from '../../../support/databases.ts';
import { scratch } from '../../../support/index.ts';
import { uniqueName } from '../../../support/servers.ts';
import { drain, drop, startStream } from '../../../support/streams.ts';

export const NAMES = Object.keys(DATABASES) as DatabaseName[];

/** A server for a file's tests, which starts when the first of them asks for it. */
export function shared(name: DatabaseName, options?: () => Promise<DatabaseOptions>): () => Promise<DatabaseServer> {
  let starting: Promise<DatabaseServer> | undefined;
  afterAll(async () => (await starting)?.stop());
  return () => {
    starting ??= Promise.resolve(options?.()).then(DATABASES[name]);
    return starting;
  };
}

/** A stream from a folder of JSON files into a new table. */
export function streamInto(server: DatabaseServer, keys: object = {}, url = server.url()) {
  const [folder, table] = [scratch(), uniqueName('t').replace('-', '_')];
  const sink = { type: 'sql', connection: 'db', table, ...keys };
  const spec = { source: { type: 'file', path: 'in' }, sink };
  const env = { SCORELINE_CONNECTION_DB: url };
  let files = 0;
  const add = (records: object[] | string): void =>
    drop(folder, `in/${String.fromCharCode(97 + files++)}.jsonl`, records);
  return {
    folder,
    table: sink.table,
    add,
    start: (more: object = {}) => startStream(folder, { ...spec, ...more }, { env }),
    /** Adds the records as the next file, and runs until they are written. */
    write(records?: object[] | string, more: object = {}, options: object = {}) {
      if (records) add(records);
      return drain(folder, { ...spec, ...more }, { env, ...options });
    },
    read: (...columns: string[]) => server.rows(sink.table, columns),
    columns: () => server.columns(sink.table),
    /** Runs statements in which `$t` is the table. */
    sql: (statements: string) => server.sql(statements.replaceAll('$t', sink.table)),
  };
}

export const faultsOf = ({ letters }) => letters.map(({ id, error }) => `${id} ${error.code} ${error.message}`);
