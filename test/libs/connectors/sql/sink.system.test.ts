// @module-tag needs-postgres
// @module-tag needs-mariadb
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines, scoreline } from '../../../support/index.ts';
import { boostedTrees, labelledPassengers, passengers } from '../../../support/passengers.ts';
import { drop, eventually, lineServer, range } from '../../../support/streams.ts';
import { faultsOf, NAMES, shared, streamInto } from './support.ts';

describe.for(NAMES)('%s', (name) => {
  const start = shared(name);
  const stream = async (keys?: object) => streamInto(await start(), keys);
  const either = <T>(postgres: T, mysql: T): T => (name === 'PostgreSQL' ? postgres : mysql);
  const DOUBLE = either('double precision', 'double');

  test('a prediction is a row, with the values that `score` gives', async () => {
    const { folder, table, read, columns } = await stream();
    const options = { cwd: folder, env: { SCORELINE_CONNECTION_DB: (await start()).url() } };
    drop(folder, 'train.jsonl', [...labelledPassengers(300, 7)]);
    drop(folder, 'in/a.jsonl', [...passengers(5, 1)]);
    drop(folder, 'model.json', [{ name: 'm', data: { path: 'train.jsonl' }, stages: boostedTrees(3, 3) }]);
    const sink = { type: 'sql', connection: 'db', table, explain: 2 };
    drop(folder, 's.json', [{ name: 's', source: { type: 'file', path: 'in' }, model: 'm', keep: ['Name'], sink }]);
    await scoreline(['train', 'model.json'], options);
    expect(await scoreline(['run', 's.json', '--once'], options)).toMatchObject({ status: 0 });

    const { stdout } = await scoreline(
      ['score', 'm', join('in', 'a.jsonl'), '--keep', 'Name', '--explain', '2'],
      options,
    );
    const expected = jsonLines(stdout).map(({ values, ...scores }) => ({ ...scores, ...values }));
    expect(expected.map(({ explanation }) => explanation.reasons.length)).toEqual([2, 2, 2, 2, 2]);
    expect(await read(...Object.keys(await columns()))).toEqual(expected);
  });

  describe('ids', () => {
    test('that differ in case or accents are different rows', async () => {
      const { write, read } = await stream({ idFrom: 'k' });
      const keys = ['A', 'a', 'á'];
      await write(keys.map((k) => ({ k })));
      expect(await read('id')).toEqual(keys.map((id) => ({ id })));
    });

    test('that come again replace their rows, with a warning', async () => {
      const { folder, write, read } = await stream();
      expect((await write([{ n: 1 }, { n: 2 }])).log.join()).not.toContain('Replacing');
      drop(folder, 'in/a.jsonl', [{ n: 3 }]);
      const { log } = await write(undefined, {}, { reset: true });
      expect(await read('n')).toEqual([{ n: 3 }, { n: 2 }]);
      expect(log.join()).toMatch(/Replacing rows .* set idFrom/);
    });

    test("a result's own id is not the key, and the record's is not stored twice", async () => {
      const [own, same] = [await stream(), await stream()];
      await own.write([{ id: 7 }, { id: 7 }]);
      expect(await own.read('id', 'values.id')).toEqual([1, 2].map((n) => ({ id: `a.jsonl:${n}`, 'values.id': 7 })));
      await same.write([{ n: 1 }], { select: ['_id AS id', 'n'] });
      expect(Object.keys(await same.columns())).toEqual(['id', 'n']);
    });

    test('with idFrom the last row that can be stored wins, whole, and a row with no id is a dead letter', async () => {
      const { write, read, sql } = await stream({ idFrom: 'id' });
      await sql('CREATE TABLE $t (id bigint PRIMARY KEY, n int CHECK (n > 0), note text)');
      const records = [{ id: 1, n: 1, note: 'old' }, { id: 2, n: 2 }, { id: 1, n: 3 }, { id: 1, n: -4 }, { n: 5 }];
      const run = await write(records, { trigger: { maxRecords: 2 } });
      expect(await read('id', 'n', 'note')).toEqual([1, 2].map((id) => ({ id, n: 4 - id, note: null })));
      expect(faultsOf(run)).toEqual([
        expect.stringMatching(/:4 RECORD_REFUSED/),
        expect.stringMatching(/:5 NULL_VALUE/),
      ]);
    });

    test("a socket's records of two runs are all kept", async () => {
      const { start: begin, sql } = await stream();
      await sql('CREATE TABLE $t (id varchar(99) PRIMARY KEY, value text)');
      const source = await lineServer((socket) => socket.write('hello\n'));
      for (const count of ['1', '2']) {
        const running = await begin({ source });
        await eventually(() => sql('SELECT count(*) FROM $t')).toBe(count);
        await running.stop();
      }
    });

    test("an aggregate's rows go by group", async () => {
      const { write, read } = await stream();
      const totals = { aggregate: { groupBy: ['k'], columns: { rows: 'count(*)' } }, outputMode: 'update' };
      await write([{ k: 'a' }, { k: 'b' }], totals);
      await write([{ k: 'b' }], totals);
      expect(await read('id', 'rows')).toEqual([
        { id: '{"k":"a"}', rows: 1 },
        { id: '{"k":"b"}', rows: 2 },
      ]);
    });
  });

  describe('a table that it creates', () => {
    test('is made once by scorers that start together', async () => {
      const first = await stream({ idFrom: 'k' });
      const all = [first, ...(await Promise.all(range(3).map(() => stream({ idFrom: 'k', table: first.table }))))];
      const runs = await Promise.all(all.map(({ write }, k) => write([{ k, [`c${k % 2}`]: k }])));
      expect(await first.read('k')).toEqual(range(4).map((k) => ({ k })));
      expect(runs.flatMap(({ log }) => log.filter((line) => /Created the table|retried/.test(line)))).toHaveLength(1);
    });

    test('gains a column at its first value, and widens whole numbers for fractions', async () => {
      const { write, read, columns } = await stream();
      await write([{ amount: 10, late: null }]);
      expect(await columns()).toMatchObject({ amount: 'bigint' });
      await write([{ amount: 0.1, late: 2.5, more: 'x' }]);
      const run = await write([{ amount: 'many' }, { amount: '10.50', more: 3 }, { amount: '007' }]);
      expect(await columns()).toMatchObject({ amount: DOUBLE, late: DOUBLE });
      expect(await read('amount', 'late', 'more')).toEqual([
        { amount: 10, late: null, more: null },
        { amount: 0.1, late: 2.5, more: 'x' },
        { amount: 10.5, late: null, more: '3' },
      ]);
      expect(faultsOf(run)).toEqual([
        `c.jsonl:1 WRONG_TYPE The column "amount" (${DOUBLE}) cannot hold "many": it is not a number.`,
        expect.stringContaining('cannot hold "007"'),
      ]);
    });

    test('keeps every digit of a 64-bit integer, also when it is widened', async () => {
      const { write, sql } = await stream();
      await write('{"n":9223372036854775807,"x":0.5}\n{"n":-9007199254740993}\n');
      const run = await write('{"n":0.25}\n{"x":9007199254740993}\n');
      const digits = (await sql('SELECT n FROM $t ORDER BY id')).split('\n').map((text) => text.replace(/\.?0+$/, ''));
      expect(digits).toEqual(['9223372036854775807', '-9007199254740993', '0.25']);
      expect(faultsOf(run)).toEqual([expect.stringContaining('its last digits would be lost')]);
    });

    test('holds nested values as JSON, whatever comes later', async () => {
      const { write, read } = await stream();
      const values = [{ a: [1, 'é"\\'] }, [0.1], 'text', 4, true];
      for (const v of values) await write([{ v }]);
      expect(await read('v')).toEqual(values.map((v) => ({ v })));
    });

    test('holds times in UTC, to the microsecond', async () => {
      const { write, sql } = await stream();
      const select = ['CAST(at AS TIMESTAMP) AS at', 'CAST(at AS DATE) AS day', 'true AS yes'];
      await write([{ at: '2026-03-01T01:02:03.123456+02:00' }], { select });
      expect(await sql('SELECT at, day, yes FROM $t')).toBe(
        either('2026-02-28 23:02:03.123456+00\t2026-03-01\tt', '2026-02-28 23:02:03.123456\t2026-03-01\t1'),
      );
    });

    test('takes names and text as data', async () => {
      const table = 'a"b`c\'; DROP x --?$1';
      const { write, read } = await stream({ table });
      const names = ['x"); DROP TABLE t; --', 'a`b', "it's", '?', '$1', 'a.b', 'a\\', 'select', '中é'];
      const texts = ['😀', 'NULL', '{a,"b"}', '\\', "\\'); --", '?', ' \r\n\t', '\u001a', 'null'];
      const record = Object.fromEntries(names.map((field, at) => [field, texts[at]]));
      await write([record]);
      expect(await read(...names)).toEqual([record]);
    });

    test('a value or name that the database cannot store is a dead letter', async () => {
      const { write, read } = await stream();
      const long = 'n'.repeat(65);
      const lines = ['{"s":"ok"}', '{"s":"a\\u0000b"}', '{"x":"NaN"}', '{"s":"\\ud83d"}', `{"${long}":1}`, '{"😀":1}'];
      await write([{ s: 'first', x: 0.5 }]);
      const run = await write(`${lines.join('\n')}\n`);
      const stored = (await read('s', 'x')).slice(1).map(({ s, x }) => s ?? x);
      expect(stored).toEqual(either(['ok', 'NaN', null], ['ok', 'a\0b']));
      const reasons = either([/NUL/, /surrogate/, /at most 63 bytes/], [/no NaN/, /surrogate/, /at most 64/, /emoji/]);
      expect(faultsOf(run)).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
    });

    test('a record with more fields than a table can have is a dead letter', async () => {
      const { write, read } = await stream();
      const wide = (count: number) => Object.fromEntries(range(count).map((n) => [`f${n}`, 'x']));
      await write([{ n: 1 }]);
      // The first is over our limit, and the second over what fits in a row of InnoDB.
      const runs = [await write([wide(1000), { n: 2 }]), await write([wide(either(1, 500)), { n: 3 }])];
      expect((await read('n')).flatMap(({ n }) => n ?? [])).toEqual([1, 2, 3]);
      expect(runs.map(({ letters }) => letters.length)).toEqual([1, either(0, 1)]);
    });

    test('takes a batch that is larger than a statement, and refuses a row that is', async () => {
      const { write, sql } = await stream();
      // Of MySQL's 64 MB and MariaDB's 16 MB in a packet.
      const copies = process.env.SCORELINE_TEST_MYSQL ? 8 : 2;
      const select = range(copies).map((copy) => `text AS text${copy}`);
      const run = await write(
        [...new Array(40).fill(100_000), 2_000_000].map((size) => ({ text: 'é'.repeat(size) })),
        { select },
      );
      expect(await sql('SELECT count(*) FROM $t')).toBe(either('41', '40'));
      expect(faultsOf(run)).toEqual(either([], [expect.stringContaining('RECORD_TOO_LARGE')]));
    });
  });

  describe("a team's own table", () => {
    test('keeps its other columns and its types, and says when it rounds', async () => {
      const { write, read, sql } = await stream();
      const time = either('timestamp', 'datetime');
      await sql(
        `CREATE TABLE $t (id varchar(50) PRIMARY KEY, cardNo char(3), score decimal(3,2), at ${time}, seen int DEFAULT 0)`,
      );
      await write([{ cardNo: 'abc', score: 0.5, at: '2026-01-01T05:00:00+05:00' }]);
      await sql('UPDATE $t SET seen = 1');
      const { log } = await write([{ score: 0.126 }], {}, { reset: true });
      expect(await read('score', 'seen')).toEqual([
        { score: 0.5, seen: 1 },
        { score: 0.13, seen: 0 },
      ]);
      expect(await sql('SELECT cardNo, at FROM $t WHERE seen = 1')).toBe('abc\t2026-01-01 00:00:00');
      expect(log.filter((line) => line.includes('rounded'))).toEqual([expect.stringContaining('"score"')]);
    });

    test('refuses each row that it would cut, round to a whole number or reject, and takes the rest', async () => {
      const { write, read, sql } = await stream();
      await sql(`CREATE TABLE $t (id varchar(50) PRIMARY KEY, k int NOT NULL UNIQUE, n smallint CHECK (n >= 0),
        code varchar(2), day date)`);
      const bad = [{ n: 1.5 }, { n: 40_000 }, { n: -1 }, { code: 'ab ' }, { day: '2026-01-01T10:00:00Z' }, { day: 5 }];
      const records = [...range(100).map((k) => ({ k })), { k: 3 }, { k: null }, { k: 200, stray: 1 }];
      const run = await write([...bad.map((fields, at) => ({ k: 300 + at, ...fields })), ...records]);
      expect((await read('k')).map(({ k }) => k).sort()).toEqual(range(100).sort());
      expect(await sql('SELECT id FROM $t WHERE k = 3')).toBe('a.jsonl:10');
      const reasons = [
        /whole/,
        /range/,
        /constraint/i,
        /2 characters/,
        /time of day/,
        /ISO/,
        /unique/,
        /null/,
        /"stray"/,
      ];
      expect(faultsOf(run)).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
      expect(run.totals).toMatchObject({ out: 100 });
      expect(run.log.join()).not.toContain('retried');
    });

    test('the search for many refused rows is no stall, and does not hold up a stop', async () => {
      const { add, start: begin, sql } = await stream();
      const checked = 'CREATE TABLE $t (id varchar(50) PRIMARY KEY, n int CHECK (n % 2 = 0));';
      await sql(
        checked +
          either(
            `CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.01); RETURN NEW; END';
             CREATE TRIGGER slow BEFORE INSERT ON $t FOR EACH ROW EXECUTE FUNCTION slow()`,
            'CREATE TRIGGER slow BEFORE INSERT ON $t FOR EACH ROW SET @slept = sleep(0.01)',
          ),
      );
      add(range(2000).map((n) => ({ n })));
      const { stop, letters } = await begin({ stallTimeout: '2s' });
      await eventually(async () => Number(await sql('SELECT count(*) FROM $t'))).toBeGreaterThan(50);
      await stop();
      expect(letters).toEqual([]);
    });

    test('a row of an aggregate that is refused stops the stream', async () => {
      const { write, sql } = await stream();
      await sql('CREATE TABLE $t (id varchar(50) PRIMARY KEY, n int CHECK (n < 2))');
      const writing = write([{ k: 1 }, { k: 2 }], { aggregate: { columns: { n: 'count(*)' } }, outputMode: 'update' });
      await expect(writing).rejects.toThrow(/cannot take a row of the aggregate.*constraint/i);
    });

    test.for([
      ['(id text, n int)', /needs a column "id" that is its primary key/],
      ['(id varchar(9), n int, PRIMARY KEY (id, n))', /unique by itself/],
      ['(id int PRIMARY KEY, n int)', /a record's id is text/],
      ['(id varchar(50) PRIMARY KEY)', /has no column "n", and the sink alters only a table that it created/],
      ['(id varchar(50) PRIMARY KEY, n int, must int NOT NULL)', /needs a value for "must"/],
    ] as const)('that can take no row stops the stream: %s', async ([columns, message]) => {
      const { write, sql } = await stream();
      await sql(`CREATE TABLE $t ${columns}`);
      await expect(write([{ n: 1 }, { n: 2 }])).rejects.toMatchObject({
        code: 'BAD_SPEC',
        message: expect.stringMatching(message),
      });
    });

    if (name === 'MariaDB')
      test("never takes one id for another that its collation confuses, nor an ENUM's number for its value", async () => {
        const { write, read, sql } = await stream({ idFrom: 'id' });
        await sql("CREATE TABLE $t (id varchar(9) PRIMARY KEY, e enum('x', 'y'), b bit(1), s varchar(9))");
        const run = await write([
          { id: 'a', e: 'y', b: true },
          { id: 'A', e: 'x' },
          { id: 'b', e: '1' },
          { id: 'c', s: '😀' },
        ]);
        expect(await read('id', 'e')).toEqual([{ id: 'a', e: 'y' }]);
        expect(faultsOf(run)).toEqual(
          [/collation/, /type's values/, /Incorrect string/].map((one) => expect.stringMatching(one)),
        );
      });
    else
      test('may be partitioned, in a schema, with arrays, domains and UUIDs', async () => {
        const { write, sql } = await stream({ table: 'ml.scores' });
        await sql(`CREATE SCHEMA ml AUTHORIZATION writer; CREATE DOMAIN short AS varchar(2);
          CREATE TABLE $t (id text PRIMARY KEY, p float8[], s short, u uuid, tags varchar(2)[]) PARTITION BY HASH (id);
          CREATE TABLE ml.part PARTITION OF $t FOR VALUES WITH (MODULUS 1, REMAINDER 0)`);
        const u = '123e4567-e89b-12d3-a456-426614174000';
        const run = await write([{ p: [0.25, 0.75], s: 'ab', u }, { s: 'abc' }, { u: 'x' }, { tags: ['abc'] }]);
        expect(await sql('SELECT p, s, u FROM $t')).toBe(`{0.25,0.75}\tab\t${u}`);
        expect(run.letters).toHaveLength(3);
      });
  });
});
