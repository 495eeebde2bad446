/* A PostgreSQL and a MariaDB of a test's own, each with the server's own client as the witness. */
import { chmodSync, chownSync, copyFileSync, existsSync, readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Daemon, dataFolder, freePort, HOST, onPath, run } from '../../deploy/local/index.ts';

/** It has every character that a URL must encode. */
export const PASSWORD = 's3cret@/?#%:word';

export interface DatabaseOptions {
  /** PEM files. With them, the server offers TLS. */
  tls?: { ca: string; cert: string; key: string };
  /** MySQL otherwise makes a certificate of its own. */
  noTls?: boolean;
}

export interface DatabaseServer {
  readonly port: number;
  /** For killing and restarting the server. */
  readonly process: Daemon;
  /** A URL for the database `scores`. By default it logs in as `writer`, who may do anything in it. */
  url(parts?: { user?: string; password?: string; hosts?: string; query?: string }): string;
  /** Runs statements as the administrator. Double quotes make a name. A row is a line, with tabs between its values. */
  sql(statements: string): Promise<string>;
  /** These columns of every row, through the database's own JSON. */
  rows(table: string, columns: readonly string[]): Promise<Record<string, unknown>[]>;
  /** The type of each column. */
  columns(table: string): Promise<Record<string, string>>;
  /** Ends the server and removes its data. */
  stop(): Promise<void>;
}

const NOBODY = 65_534;
const DEBIAN_POSTGRES = '/usr/lib/postgresql';

/** Debian keeps the server's programs off the PATH. */
export function postgresFolder(): string | undefined {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).sort((a, b) => +b - +a) : [];
  const found = [onPath('initdb'), ...versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin/initdb'))];
  const initdb = found.find((path) => path && existsSync(path));
  return initdb && dirname(realpathSync(initdb));
}

const linesOf = (text: string): string[] => text.split('\n').filter(Boolean);
const name = (text: string): string => `"${text.replaceAll('"', '""')}"`;
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

function served(
  scheme: string,
  { port, process, sql, stop }: Pick<DatabaseServer, 'port' | 'process' | 'sql' | 'stop'>,
  jsonObject: string,
): DatabaseServer {
  return {
    port,
    process,
    sql,
    stop,
    url: ({ user = 'writer', password = PASSWORD, hosts = `${HOST}:${port}`, query } = {}) =>
      `${scheme}://${user}:${encodeURIComponent(password)}@${hosts}/scores${query ? `?${query}` : ''}`,
    async rows(table, columns) {
      const members = columns.map((column) => `${literal(column)}, ${name(column)}`);
      const lines = await sql(`SELECT ${jsonObject}(${members.join(', ')}) FROM ${name(table)} ORDER BY id`);
      return linesOf(lines).map((line) => JSON.parse(line));
    },
    async columns(table) {
      const from = `information_schema.columns WHERE table_name = ${literal(table)} ORDER BY ordinal_position`;
      return Object.fromEntries(
        linesOf(await sql(`SELECT column_name, data_type FROM ${from}`)).map((line) => line.split('\t')),
      );
    },
  };
}

export async function startPostgres({ tls }: DatabaseOptions = {}): Promise<DatabaseServer> {
  const [port, folder] = [await freePort(), dataFolder()];
  const data = join(folder.path, 'data');
  // PostgreSQL refuses to run as root.
  const isRoot = process.getuid?.() === 0;
  const own = (path: string): void => (isRoot ? chownSync(path, NOBODY, NOBODY) : undefined);
  const program = (file: string, args: string[]): [string, string[]] => {
    const path = join(postgresFolder() ?? '', file);
    return isRoot
      ? ['setpriv', [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', path, ...args]]
      : [path, args];
  };
  own(folder.path);
  const logins = ['--username=postgres', '--auth-local=trust', '--auth-host=scram-sha-256'];
  await run(...program('initdb', [data, ...logins, '--encoding=UTF8', '--locale=C', '--no-sync']), {
    cwd: folder.path,
  });

  // A zone that is not UTC, so that a time which depended on it would show.
  const settings = [`listen_addresses=${HOST}`, `unix_socket_directories=${folder.path}`, 'timezone=Asia/Kolkata'];
  for (const [kind, source] of Object.entries(tls ?? {})) {
    const copy = join(folder.path, `${kind}.pem`);
    copyFileSync(source, copy);
    chmodSync(copy, 0o600);
    own(copy);
    settings.push('ssl=on', `ssl_${kind}_file=${copy}`);
  }
  const [command, args] = program('postgres', [
    '-D',
    data,
    '-p',
    String(port),
    ...settings.flatMap((one) => ['-c', one]),
  ]);
  const daemon = new Daemon({
    command,
    args,
    logFile: join(folder.path, 'postgres.log'),
    ready: /database system is ready to accept/,
    // The backends of a server that was killed take a moment to notice.
    tryAgainAfter: /pre-existing shared memory block|lock file/,
  });
  await daemon.start();

  const psql = (database: string, ...statements: string[]): Promise<string> => {
    const flags = ['-XAtq', '-F', '\t', '-h', folder.path, '-p', String(port), '-U', 'postgres', database];
    const env = { PATH: process.env.PATH, PGCLIENTENCODING: 'UTF8', PGTZ: 'UTC' };
    return run('psql', [...flags, ...statements.flatMap((statement) => ['-c', statement])], { env });
  };
  await psql('postgres', `CREATE USER writer PASSWORD '${PASSWORD}'`, 'CREATE DATABASE scores OWNER writer');
  await psql('scores', 'ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO writer');
  const stop = async (): Promise<void> => {
    // Unlike SIGKILL, this frees the shared memory.
    daemon.signal('SIGQUIT');
    await daemon.stop();
    folder.remove();
  };
  const sql = async (statements: string): Promise<string> => (await psql('scores', statements)).trimEnd();
  return served('postgres', { port, process: daemon, sql, stop }, 'json_build_object');
}

/** With SCORELINE_TEST_MYSQL set to the folder of a `mysqld`, it starts that MySQL in place of MariaDB. */
export async function startMariadb({ tls, noTls }: DatabaseOptions = {}): Promise<DatabaseServer> {
  const [port, folder] = [await freePort(), dataFolder()];
  const mysql = process.env.SCORELINE_TEST_MYSQL;
  const [socket, data] = [join(folder.path, 'socket'), join(folder.path, 'data')];
  const common = ['--no-defaults', `--datadir=${data}`, ...(process.getuid?.() === 0 ? ['--user=root'] : [])];
  const command = mysql ? join(mysql, 'mysqld') : (onPath('mariadbd') ?? '/usr/sbin/mariadbd');
  const certificates = `--auto-generate-certs=${noTls ? 'OFF' : 'ON'}`;
  if (mysql) await run(command, [...common, certificates, '--initialize-insecure']);
  else await run('mariadb-install-db', [...common, '--auth-root-authentication-method=normal', '--skip-test-db']);

  const daemon = new Daemon({
    command,
    args: [
      ...common,
      ...[`--bind-address=${HOST}`, `--port=${port}`, `--socket=${socket}`, '--skip-name-resolve'],
      // Defaults that would spoil values, if the sink left them as they are.
      ...['--sql-mode=NO_BACKSLASH_ESCAPES', '--default-time-zone=+05:30', '--character-set-server=latin1'],
      ...Object.entries(tls ?? {}).map(([kind, path]) => `--ssl-${kind}=${path}`),
      ...(mysql ? ['--mysqlx=OFF', certificates] : []),
    ],
    logFile: join(folder.path, 'mariadb.log'),
    ready: /ready for connections/,
  });
  await daemon.start();

  const settings = join(folder.path, 'client.cnf');
  writeFileSync(settings, `[client]\nsocket=${socket}\nuser=root\ndefault-character-set=utf8mb4\n`);
  const client = (statements: string): Promise<string> =>
    run(mysql ? join(mysql, 'mysql') : 'mariadb', [`--defaults-file=${settings}`, '-NBr', '-e', statements]);
  await client(
    `CREATE DATABASE scores; CREATE USER writer IDENTIFIED BY '${PASSWORD}'; GRANT ALL ON scores.* TO writer`,
  );
  const session = "USE scores; SET sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES', time_zone = '+00:00';";
  const sql = async (statements: string): Promise<string> => (await client(session + statements)).trimEnd();
  const stop = (): Promise<void> => daemon.kill().then(folder.remove);
  return served('mysql', { port, process: daemon, sql, stop }, 'JSON_OBJECT');
}

export const DATABASES = { PostgreSQL: startPostgres, MariaDB: startMariadb };
export type DatabaseName = keyof typeof DATABASES;
