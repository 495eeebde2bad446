// @module-tag needs-kafka
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import * as library from '../../../../services/library/index.ts';
import { scoreline, scratch } from '../../../support/index.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { testBrokers, uniqueName } from '../../../support/servers.ts';
import { drain, eventually, range, startStream } from '../../../support/streams.ts';
import { READ_COMMITTED, Witness } from '../../../support/witness.ts';

const BIG = '9007199254740993';
/** Between binary records, which may hold line feeds. */
const BETWEEN = '<<>>';

/** Two topics, and between them a stream whose model predicts twice `order.price`. */
async function setUp(context) {
  const [brokers, name, folder] = [testBrokers(context), uniqueName('formats'), scratch()];
  const [witness, input, output] = [new Witness(brokers), `${name}-in`, `${name}-out`];
  await witness.createTopic(input, 1);
  const stages = [
    { type: 'WithColumn', columns: { cost: 'order.price' } },
    { type: 'VectorAssembler', inputCols: ['cost'], outputCol: 'features' },
    { type: 'LinearRegression' },
  ];
  const rows = range(5).map((price) => ({ order: { price: price + 0.5 }, label: 2 * price + 1 }));
  const registry = await library.openRegistry(join(folder, '.scoreline'));
  await registry.publish('twice', await library.fit({ name: 'twice', stages, split: { test: 0 } }, { rows }));
  await registry.close();
  const specOf = ({ source, sink, ...rest }) => ({
    name,
    source: { type: 'kafka', topic: input, ...source },
    sink: { type: 'kafka', topic: output, ...sink },
    deadLetter: { type: 'kafka', topic: `${name}.dead` },
    ...rest,
  });
  return {
    witness,
    input,
    output,
    folder,
    run: (spec, env) => drain(folder, specOf(spec), { brokers, env }),
    start: (spec, env) => startStream(folder, specOf(spec), { brokers, env }),
    produce: (args, env) =>
      scoreline(['produce', ...args, '--topic', input, '--brokers', brokers], { cwd: folder, env }),
    texts: async (topic = output) => (await witness.read(topic)).map(({ value }) => value),
    codes: async () => (await witness.read(`${name}.dead`)).map(({ headers }) => headers['scoreline-error-code']),
    writeBytes: (values) =>
      witness.kcat(
        ['-P', '-t', input, '-D', BETWEEN],
        Buffer.concat(values.flatMap((value) => [value, Buffer.from(BETWEEN)])),
      ),
    async bytes(topic = output) {
      const all = await witness.kcat([
        '-C',
        '-t',
        topic,
        '-e',
        '-D',
        BETWEEN,
        '-X',
        'fetch.wait.max.ms=20',
        ...READ_COMMITTED,
      ]);
      return all
        .toString('latin1')
        .split(BETWEEN)
        .slice(0, -1)
        .map((text) => Buffer.from(text, 'latin1'));
    },
  };
}

test("JSON: nested fields, Connect's envelope, numbers in strings and 64-bit ids", async (context) => {
  const { witness, input, run, texts, codes } = await setUp(context);
  await witness.write(input, [
    `{"id":${BIG},"order":{"price":1}}`,
    `{"schema":{"type":"struct","fields":[]},"payload":{"id":-${BIG},"order":{"price":2}}}`,
    '{"id":3,"order":{"price":"3.0"}}',
    '{"id":4,"order":{"price":"free"}}',
    '{"id":5,',
  ]);
  await run({ model: 'twice', keep: ['id'] });
  const results = await texts();
  expect(results.map((text) => JSON.parse(text).prediction)).toEqual(
    [2, 4, 6].map((value) => expect.closeTo(value, 6)),
  );
  expect(results.map((text) => /"values":(.*)}/.exec(text)[1])).toEqual(
    [BIG, `-${BIG}`, 3].map((id) => `{"id":${id}}`),
  );
  expect(await codes()).toEqual(['WRONG_TYPE', 'MALFORMED_RECORD']);
});

test('CSV lines in and out, with the key, timestamp and headers as columns', async (context) => {
  const { witness, input, run, texts, codes } = await setUp(context);
  await witness.write(input, [`k1|${BIG};"a;b"`, 'k2|1;2;3'], '-K', '|', '-H', 'trace=t-7');
  const time = Number(await witness.kcat(['-C', '-t', input, '-c', '1', '-f', '%T', ...READ_COMMITTED]));
  await run({
    source: { format: 'csv', columns: ['id', 'note'], delimiter: ';' },
    select: ['id', 'note', '_key', '_headers.trace', '_timestamp'],
    sink: { format: 'csv' },
  });
  const [fields, ...others] = (await texts()).map((line) => line.split(','));
  expect([...fields.slice(0, 4), Date.parse(fields[4]), ...others]).toEqual([BIG, 'a;b', 'k1', 't-7', time]);
  expect(await codes()).toEqual(['MALFORMED_RECORD']);
});

test.for([
  [{ select: ['*', '_key'] }, { order: { price: 1 }, _key: 'k' }],
  [{ where: "_key = 'k'" }, { order: { price: 1 } }],
  [
    { model: 'twice', select: ['_key', 'order.price AS price'] },
    { _key: 'k', price: 1 },
  ],
])('the key is a column only where it is named: %o', async ([query, result], context) => {
  const { witness, input, run, texts } = await setUp(context);
  await witness.write(input, ['k|{"order":{"price":1}}'], '-K', '|');
  await run(query);
  expect(await texts()).toEqual([JSON.stringify(result)]);
});

test('running totals over a topic reach Kafka keyed by group, and go on after a restart', async (context) => {
  const { witness, input, output, run } = await setUp(context);
  const spec = {
    source: { format: 'text' },
    aggregate: { groupBy: ['value'], columns: { n: 'count(*)' } },
    outputMode: 'update',
  };
  for (const votes of [['a', 'b', 'a'], ['a']]) {
    await witness.write(input, votes);
    await run(spec);
  }
  expect(Object.fromEntries((await witness.read(output)).map(({ key, value }) => [key, value]))).toEqual({
    '{"value":"a"}': '{"value":"a","n":3}',
    '{"value":"b"}': '{"value":"b","n":1}',
  });
});

describe('Avro', () => {
  const record = (name, fields) => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const V1 = record('Sale', { shop: 'string', order: record('Order', { price: 'int' }) });
  const V2 = record('Sale', { order: record('Order', { note: 'string', price: ['null', 'double'] }), extra: 'long' });
  const write = (schema, value) => avro.Type.forSchema(schema).toBuffer(value);
  const framed = (id, bytes) => Buffer.concat([Buffer.of(0, 0, 0, 0, id), bytes]);
  const unframed = (registry) => (bytes) =>
    avro.Type.forSchema(registry.schema(bytes.readInt32BE(1))).fromBuffer(bytes.subarray(5));
  const SALE = write(V1, { shop: 'a', order: { price: 5 } });
  const FRAMED = { source: { format: 'avro' }, model: 'twice', keep: ['shop'], sink: { format: 'avro' } };

  test('with schema files', async (context) => {
    const { folder, writeBytes, run, bytes, codes } = await setUp(context);
    const result = record('Result', { shop: 'string', prediction: 'double' });
    for (const [file, schema] of [
      ['in.avsc', V1],
      ['out.avsc', result],
    ])
      writeFileSync(join(folder, file), JSON.stringify(schema));
    await writeBytes([SALE, SALE.subarray(0, 1)]);
    await run({
      ...FRAMED,
      source: { format: 'avro', schemaFile: 'in.avsc' },
      sink: { format: 'avro', schemaFile: 'out.avsc' },
    });
    const results = (await bytes()).map((value) => avro.Type.forSchema(result).fromBuffer(value));
    expect(results).toEqual([{ shop: 'a', prediction: expect.closeTo(10, 6) }]);
    expect(await codes()).toEqual(['MALFORMED_RECORD']);
  });

  test('with a Schema Registry: writers evolve, and an unknown id or corrupt record is a dead letter', async (context) => {
    const { input, output, writeBytes, run, bytes, codes } = await setUp(context);
    const registry = await startSchemaRegistry('user:p@ss');
    const [first, second] = [V1, V2].map((schema) => registry.register(`${input}-value`, schema));
    const evolved = write(V2, { order: { note: 'n', price: 0.25 }, extra: 1 });
    const endless = Buffer.of(0xfe, 0xff, 0xff, 0xff, 0x0f);
    await writeBytes([
      framed(first, SALE),
      framed(99, SALE),
      framed(first, endless),
      Buffer.from('{}'),
      framed(second, evolved),
    ]);
    await run(FRAMED, { SCORELINE_SCHEMA_REGISTRY: registry.url.replace('//', '//user:p%40ss@') });
    expect((await bytes()).map(unframed(registry))).toMatchObject([
      { id: `${input}:0:0`, model: 'twice', version: 1, prediction: expect.closeTo(10, 6), values: { shop: 'a' } },
      { id: `${input}:0:4`, prediction: expect.closeTo(0.5, 6), values: { shop: null } },
    ]);
    expect(registry.versions(`${output}-value`)).toHaveLength(1);
    expect(await codes()).toEqual(['UNKNOWN_SCHEMA', 'MALFORMED_RECORD', 'MALFORMED_RECORD']);
  });

  test.for(['source', 'sink'])(
    "the Schema Registry's outage holds up the %s, and loses nothing",
    async (end, context) => {
      const { input, writeBytes, start, bytes } = await setUp(context);
      const registry = await startSchemaRegistry();
      const id = registry.register(`${input}-value`, V1);
      await writeBytes([end === 'source' ? framed(id, SALE) : Buffer.from('{"shop":"a","order":{"price":5}}')]);
      registry.outage = 503;
      const running = await start(
        { ...FRAMED, source: FRAMED[end === 'source' ? end : 'none'] },
        { SCORELINE_SCHEMA_REGISTRY: registry.url },
      );
      await eventually(() => registry.requests.length).toBeGreaterThan(2);
      registry.outage = undefined;
      await eventually(async () => (await bytes()).map(unframed(registry))).toMatchObject([{ values: { shop: 'a' } }]);
      expect(await running.stop()).toEqual({ in: 1, out: 1, dropped: 0, dead: 0 });
    },
  );

  test('produce writes JSON, CSV and Avro', async (context) => {
    const { folder, witness, input, produce, bytes } = await setUp(context);
    const registry = await startSchemaRegistry();
    writeFileSync(join(folder, 'sales.csv'), 'shop,unit price\n"a,b",1.5\n');
    for (const format of ['json', 'csv', 'avro']) {
      const { status, stderr } = await produce(['sales.csv', '--as', format, '--key', 'shop'], {
        SCORELINE_SCHEMA_REGISTRY: registry.url,
      });
      expect(status, stderr).toBe(0);
    }
    const [json, csv, binary] = await bytes(input);
    expect([String(json), String(csv)]).toEqual(['{"shop":"a,b","unit price":1.5}', '"a,b",1.5']);
    expect(unframed(registry)(binary)).toEqual({ shop: 'a,b', unit_price: 1.5 });
    expect(String(await witness.kcat(['-C', '-t', input, '-e', '-f', '%k ', ...READ_COMMITTED]))).toBe('a,b a,b a,b ');
  });
});
