// @module-tag needs-postgres
// @module-tag needs-mariadb
import { vi } from 'vitest';
import { sqlSink } from '../../../../libs/connectors/sql/sink.ts';
import { uniqueName } from '../../../support/servers.ts';
import { sinkContract } from '../contract.ts';
import { shared } from './support.ts';

const into = (start: ReturnType<typeof shared>) => async () => {
  const [server, table] = [await start(), uniqueName('contract')];
  vi.stubEnv('SCORELINE_CONNECTION_DB', server.url());
  const read = async () => server.rows(table, Object.keys(await server.columns(table)).slice(1));
  return { spec: { type: 'sql', connection: 'db', table }, read };
};

sinkContract(sqlSink, into(shared('PostgreSQL')));
sinkContract(sqlSink, into(shared('MariaDB')));
