import { describe, expect, type TestContext, test } from 'vitest';
import { typeOf } from '../../../libs/connectors/index.ts';
import { ScorelineError, silentLogger } from '../../../libs/core/index.ts';
import { scratch } from '../../support/index.ts';
import { uniqueName } from '../../support/servers.ts';
import { drain, drop, range } from '../../support/streams.ts';

/*
 * The tests that every connector must pass. A connector's own test gives a fixture: its spec, and a way to write its
 * input or read its output that does not go through the connector.
 */

interface Fixture {
  spec: object;
  brokers?: string;
}
interface SourceFixture extends Fixture {
  /** Adds records, each a line of JSON. */
  write(lines: string[]): unknown;
}
interface SinkFixture extends Fixture {
  /** All that has been written, in order. Dead letters are given as `{ id, code, record }`. */
  read(): object[] | Promise<object[]>;
}
type SetUp<F> = (folder: string, context: TestContext) => F | Promise<F>;

const numbered = (length, from = 0) => range(length, from).map((n) => ({ n }));
const linesOf = (records) => records.map((record) => JSON.stringify(record));
const AWKWARD = ['', ' a,"b"\n\\', "'); DROP TABLE t; --", '=1+1', 'é𝄞中'];

async function world<F extends Fixture>(connector, setUp: SetUp<F>, context: TestContext) {
  const [folder, name] = [scratch(), uniqueName('contract')];
  const fixture = await setUp(folder, context);
  const { spec, brokers = '' } = fixture;
  return {
    ...fixture,
    folder,
    run: (stream, options = {}) => drain(folder, { name, ...stream }, { brokers, ...options }),
    create: () =>
      connector.create(connector.schema.parse(spec), { name, baseDir: folder, brokers, logger: silentLogger }),
  };
}

function closesUnopened(connector, setUp): void {
  test('can be closed when it was never opened', async (context) => {
    const created = await (await world(connector, setUp, context)).create();
    await expect((async () => created.close?.())()).resolves.toBeUndefined();
  });
}

export function sourceContract(connector, setUp: SetUp<SourceFixture>): void {
  const start = async (context) => {
    const { spec: source, run, ...rest } = await world(connector, setUp, context);
    return { ...rest, run: (stream = {}, options = {}) => run({ source, ...stream }, options) };
  };

  describe(`the ${typeOf(connector)} source`, () => {
    closesUnopened(connector, setUp);

    test('gives each record once, in order, with an id of its own, in batches of at most maxRecords', async (context) => {
      const { write, run } = await start(context);
      const records = AWKWARD.map((text, n) => ({ n, text }));
      await write(linesOf(records));
      const { rows, batches } = await run({ select: ['_id', 'n', 'text'], trigger: { maxRecords: 2 } });
      expect(rows).toMatchObject(records);
      expect(new Set(rows.map(({ _id }) => _id)).size).toBe(records.length);
      expect(Math.max(...batches.map(({ length }) => length))).toBeLessThanOrEqual(2);
    });

    test('lets a malformed record fail alone, and keeps it as it arrived', async (context) => {
      const { write, run } = await start(context);
      await write(['{"n":0}', '{"n":', '{"n":1}']);
      const { rows, letters } = await run();
      expect(rows).toEqual(numbered(2));
      expect(letters).toMatchObject([{ record: '{"n":', error: { code: 'MALFORMED_RECORD' } }]);
    });

    test('stops waiting for records when its signal is aborted', async (context) => {
      const source = await (await start(context)).create();
      context.onTestFinished(() => source.close());
      await source.open({ once: false });
      const stopping = new AbortController();
      const waiting = source.next({ maxRecords: 1, signal: stopping.signal });
      stopping.abort();
      expect(await waiting).toBeUndefined();
    });

    if (connector.position === 'none') {
      test('hands over what it holds at a stop, since it cannot replay', async (context) => {
        expect(await (await start(context)).create()).toHaveProperty('remainder');
      });
      return;
    }

    test('resumes after the last committed batch, and replays the batch that a sink failed on', async (context) => {
      const { write, run } = await start(context);
      await write(linesOf(numbered(4)));
      const written = [];
      const addBatch = (_id, batch) => {
        if (written.length > 0) throw new ScorelineError('IO_FAILED', 'The sink is broken');
        written.push(...batch.records());
      };
      await expect(run({ trigger: { maxRecords: 2 } }, { sink: { addBatch } })).rejects.toThrow('The sink is broken');
      await write(linesOf(numbered(2, 4)));
      expect([...written, ...(await run()).rows]).toEqual(numbered(6));
      expect((await run()).rows).toEqual([]);
    });

    test('resumes from a checkpoint, so that running totals count each record once', async (context) => {
      const { write, run } = await start(context);
      const totals = { aggregate: { columns: { rows: 'count(*)', sum: 'sum(n)' } }, outputMode: 'complete' };
      await write(linesOf(numbered(3)));
      await run(totals);
      await write(linesOf(numbered(2, 3)));
      expect((await run(totals)).rows.at(-1)).toEqual({ rows: 5, sum: 10 });
    });

    if (connector.position !== 'server') return;

    test('reports a partition, with its committed offset, before any of its records', async (context) => {
      const { write, run, create } = await start(context);
      await write(linesOf(numbered(3)));
      await run();
      await write(linesOf(numbered(1, 3)));
      const [source, events] = [await create(), []];
      context.onTestFinished(() => source.close());
      const listener = { onAssigned: (offsets) => events.push([...offsets]), onRevoked: () => events.push('revoked') };
      await source.open({ once: true, listener });
      const { ranges } = await source.next({ maxRecords: 1, signal: context.signal });
      expect(events).toEqual([[[ranges[0].origin, 3]]]);
    });
  });
}

function declaresTransactions(connector, setUp): void {
  test('can join the transactions that it is declared to, and no others', async (context) => {
    const sink = await (await world(connector, setUp, context)).create();
    context.onTestFinished(() => sink.close?.());
    expect(sink.transactional?.system).toBe(connector.transactions);
  });
}

const FILES = { type: 'file', path: 'in' };

export function sinkContract(connector, setUp: SetUp<SinkFixture>): void {
  describe(`the ${typeOf(connector)} sink`, () => {
    closesUnopened(connector, setUp);
    declaresTransactions(connector, setUp);

    test('keeps every result, in order, and text stays text', async (context) => {
      const { folder, spec: sink, run, read } = await world(connector, setUp, context);
      const records = [...AWKWARD, null].map((text, n) => ({ n, text }));
      drop(folder, 'in/a.json', records);
      const { totals } = await run({ source: FILES, sink, trigger: { maxRecords: 2 } });
      expect([await read(), totals.out]).toEqual([records, records.length]);
    });

    test(`${connector.idempotent ? 'leaves out' : 'repeats'} the records of a replay`, async (context) => {
      const { folder, spec: sink, run, read } = await world(connector, setUp, context);
      drop(folder, 'in/a.json', numbered(3));
      await run({ source: FILES, sink, trigger: { maxRecords: 2 } });
      await run({ source: FILES, sink }, { reset: true });
      expect(await read()).toEqual(connector.idempotent ? numbered(3) : [...numbered(3), ...numbered(3)]);
    });
  });
}

export function deadLetterContract(connector, setUp: SetUp<SinkFixture>): void {
  describe(`the ${typeOf(connector)} dead-letter sink`, () => {
    closesUnopened(connector, setUp);
    declaresTransactions(connector, setUp);

    test("keeps each failed record as it arrived, with its id and its error's code", async (context) => {
      const { folder, spec: deadLetter, run, read } = await world(connector, setUp, context);
      drop(folder, 'in/a.jsonl', '{"n":1}\n{"n":"é\n{"n":3}\n{"n":\n');
      await run({ source: FILES, deadLetter, trigger: { maxRecords: 2 } });
      expect(await read()).toEqual([
        { id: 'a.jsonl:2', code: 'MALFORMED_RECORD', record: '{"n":"é' },
        { id: 'a.jsonl:4', code: 'MALFORMED_RECORD', record: '{"n":' },
      ]);
    });
  });
}

/** A dead letter outside Kafka, in the form that `deadLetterContract` compares. */
export const plainLetter = ({ id, error, record }) => ({ id, code: error.code, record });
