// @module-tag needs-postgres
// @module-tag needs-mariadb
// @module-tag needs-openssl
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { dataFolder, HOST } from '../../../../deploy/local/index.ts';
import { makeCertificates } from '../../../support/certificates.ts';
import { DATABASES, PASSWORD } from '../../../support/databases.ts';
import { eventually } from '../../../support/streams.ts';
import { TcpProxy } from '../../../support/tcp-proxy.ts';
import { NAMES, shared, streamInto } from './support.ts';

const folder = dataFolder();
afterAll(folder.remove);
let certificates: ReturnType<typeof makeCertificates>;
const tls = () => {
  certificates ??= makeCertificates(folder.path);
  return certificates;
};

function expectNoSecret(text: string): void {
  for (const secret of [PASSWORD, encodeURIComponent(PASSWORD), 'wrong-word', 'writer', HOST])
    expect(text).not.toContain(secret);
}

describe.for(NAMES)('%s', (name) => {
  const start = shared(name, async () => ({ tls: await tls() }));
  const either = <T>(postgres: T, mysql: T): T => (name === 'PostgreSQL' ? postgres : mysql);

  async function expectRefusal(writing: Promise<unknown>, message: RegExp) {
    const error = await writing.then(
      () => expect.unreachable(),
      (thrown) => thrown,
    );
    expect(error).toMatchObject({ code: 'SERVER_REFUSED', message: expect.stringMatching(message) });
    expect(error.cause).toBeUndefined();
    expectNoSecret(error.message);
  }

  test('a wrong password or database stops the stream before it reads', async () => {
    const server = await start();
    const open = (url: string) => streamInto(server, {}, url).write([]);
    await expectRefusal(open(server.url({ password: 'wrong-word' })), /CONNECTION_DB\) refused the login.*password/);
    await expectRefusal(open(server.url().replace('/scores', '/other')), /has no database/);
  });

  test('it needs only SELECT, INSERT and UPDATE on a table that exists, and names what is missing', async () => {
    const server = await start();
    const { write, read, sql } = streamInto(server, {}, server.url({ user: 'junior' }));
    await sql(`CREATE USER junior ${either('PASSWORD', 'IDENTIFIED BY')} '${PASSWORD}';
      CREATE TABLE $t (id varchar(50) PRIMARY KEY, n int); GRANT SELECT, INSERT ON $t TO junior`);
    await expectRefusal(write([{ n: 1 }]), /denied.*needs SELECT, INSERT and UPDATE/);
    await sql('GRANT UPDATE ON $t TO junior');
    await write();
    expect(await read('n')).toEqual([{ n: 1 }]);
    await expectRefusal(streamInto(server, {}, server.url({ user: 'junior' })).write([{ n: 1 }]), /denied.*create/);
  });

  test('TLS is verified when it is asked for: the authority, and the host', async () => {
    const [server, { ca }] = [await start(), await tls()];
    const write = (query: string, host = HOST) =>
      streamInto(server, {}, server.url({ query, hosts: `${host}:${server.port}` })).write([{ n: 1 }]);
    await expectRefusal(write(either('sslmode=require', 'ssl-mode=REQUIRED')), /TLS handshake.*CA_FILE/);
    await expectRefusal(write(`sslrootcert=${ca}`, 'localhost'), /TLS handshake: Hostname/);
    for (const [query, host] of [
      [`ssl-ca=${ca}`],
      [`sslmode=verify-ca&sslrootcert=${ca}`, 'localhost'],
      ['sslmode=no-verify'],
    ])
      expect((await write(query, host)).totals).toMatchObject({ out: 1 });
  });

  test('it logs in with a client certificate', async () => {
    const [server, { ca, cert, key }] = [await start(), await tls()];
    const url = (query: string) => server.url({ user: 'certified', query: `sslrootcert=${ca}${query}` });
    const hba =
      "COPY (VALUES ('local all all trust'), ('hostssl all certified all scram-sha-256 clientcert=verify-ca'), ('host all all all scram-sha-256'))";
    if (name === 'MariaDB')
      await server.sql(
        `CREATE USER certified IDENTIFIED BY '${PASSWORD}' REQUIRE X509; GRANT ALL ON scores.* TO certified`,
      );
    else
      await server.sql(`CREATE USER certified PASSWORD '${PASSWORD}' IN ROLE writer;
        ${hba} TO '${await server.sql('SHOW hba_file')}'; SELECT pg_reload_conf()`);
    const write = (query: string) => streamInto(server, {}, url(query)).write([{ n: 1 }]);
    expect((await write(`&sslcert=${cert}&sslkey=${key}`)).totals).toMatchObject({ out: 1 });
    await expectRefusal(write(''), /refused the login/);
  });

  /** A running stream that has written one row, through a proxy. */
  async function running() {
    const server = await start();
    const proxy = await TcpProxy.to(server.port);
    onTestFinished(() => proxy.close());
    const stream = streamInto(server, { timeout: '2s' }, server.url({ hosts: `${HOST}:${proxy.port}` }));
    stream.add([{ n: 1 }]);
    const { log, letters, stop } = await stream.start();
    const count = () => stream.sql('SELECT count(*) FROM $t').catch(() => 'none');
    await eventually(count).toBe('1');
    return {
      ...stream,
      server,
      proxy,
      stop,
      async ridesOut(symptom: RegExp, mend: () => unknown) {
        stream.add([{ n: 2 }]);
        await eventually(() => log.join('\n')).toMatch(symptom);
        await mend();
        await eventually(count).toBe('2');
        expect(letters).toEqual([]);
        expectNoSecret(log.join('\n'));
      },
    };
  }

  test('it rides out a crash of the server', async () => {
    const { server, ridesOut } = await running();
    server.process.signal(either('SIGQUIT', 'SIGKILL'));
    await server.process.stop();
    await ridesOut(/is not taking writes/, () => server.process.start());
  });

  test('it gives up on a server that hangs, and connects again', async () => {
    const { proxy, ridesOut } = await running();
    proxy.silent = true;
    await ridesOut(/did not answer within 2 s/, () => (proxy.silent = false));
  });

  test('it waits out a lock on the table', async () => {
    const { sql, ridesOut } = await running();
    const sleep = either('LOCK $t IN SHARE MODE; SELECT pg_sleep(5)', 'LOCK TABLES $t READ; SELECT sleep(5)');
    const locked = sql(sleep);
    const sleepers = either(
      "pg_stat_activity WHERE wait_event = 'PgSleep'",
      "information_schema.processlist WHERE state = 'User sleep'",
    );
    await eventually(() => sql(`SELECT count(*) FROM ${sleepers}`)).toBe('1');
    await ridesOut(/timeout|did not answer/, () => locked);
  });

  test('it tries again when it is the victim of a deadlock', async () => {
    const { sql, ridesOut } = await running();
    await sql(
      either(
        `CREATE FUNCTION deadlock() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE deadlock_detected; END';
         CREATE TRIGGER victim BEFORE INSERT ON $t EXECUTE FUNCTION deadlock()`,
        "CREATE TRIGGER victim BEFORE INSERT ON $t FOR EACH ROW SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213, MESSAGE_TEXT = 'deadlock'",
      ),
    );
    await ridesOut(/deadlock/, () => sql(`DROP TRIGGER victim ${either('ON $t', '')}`));
  });

  test('it makes its table again if that is dropped', async () => {
    const { sql, add, read } = await running();
    await sql('DROP TABLE $t');
    add([{ n: 2 }]);
    await eventually(() => read('n').catch(() => [])).toEqual([{ n: 2 }]);
  });

  test('it passes over hosts that are down or read-only, and uses one without TLS only if that is allowed', async () => {
    const [server, standby] = [await start(), await DATABASES[name]({ noTls: true })];
    onTestFinished(standby.stop);
    await expectRefusal(streamInto(standby, {}, standby.url({ query: 'ssl=true' })).write([]), /does not offer TLS/);
    await standby.sql(either('ALTER USER writer SET default_transaction_read_only = on', 'SET GLOBAL read_only = 1'));
    const gone = await TcpProxy.to(standby.port);
    gone.close();
    const hosts = [gone.port, standby.port, server.port].map((port) => `${HOST}:${port}`).join(',');
    const { write, read } = streamInto(server, {}, server.url({ hosts, query: 'allowPublicKeyRetrieval=true' }));
    const { log } = await write([{ n: 1 }]);
    expect(await read('n')).toEqual([{ n: 1 }]);
    expect(log.join('\n')).toMatch(/ECONNREFUSED.*read-only/s);
    expectNoSecret(log.join('\n'));
  });
});
