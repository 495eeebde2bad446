// @module-tag needs-kafka
// @module-tag needs-python
// @module-tag needs-schema-registry
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startKafka } from '../../../../deploy/local/index.ts';
import * as library from '../../../../services/library/index.ts';
import { scratch } from '../../../support/index.ts';
import { type Apicurio, startApicurio } from '../../../support/registry/apicurio.ts';
import { confluentRead, confluentWrite } from '../../../support/registry/confluent.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { uniqueName } from '../../../support/servers.ts';
import { drain, range } from '../../../support/streams.ts';
import { Witness } from '../../../support/witness.ts';
import { CHANGE, change } from '../../formats/avro/debezium.ts';
import { avroRecord } from '../../formats/record-support.ts';
import { CUSTOMERS, openTable } from '../table-contract.ts';

let registry: Apicurio;
let kafka: Awaited<ReturnType<typeof startKafka>>;
beforeAll(async () => {
  [registry, kafka] = await Promise.all([startApicurio(), startKafka()]);
});
afterAll(() => Promise.all([registry?.stop(), kafka?.stop()]));

const SALE = avroRecord({ amount: 'double', shop: ['null', 'string'], items: ['null', 'long'] }, 'Sale');
const sale = (amount: number, rest = {}) => ({ amount, shop: null, items: null, ...rest });
const order = (id: number, cents: string) => ({
  id,
  born: 19782,
  seen: 1709164800000007,
  amount: { $hex: cents },
  rate: null,
});

/** Two topics, and between them a stream whose model predicts twice `amount`. Confluent's clients are at both ends. */
async function setUp(url = registry.url) {
  const [name, folder, { brokers }] = [uniqueName('schemas'), scratch(), kafka];
  const [witness, input, output] = [new Witness(brokers), `${name}-in`, `${name}-out`];
  await witness.createTopic(input, 1);
  const stages = [
    { type: 'VectorAssembler', inputCols: ['amount'], outputCol: 'features' },
    { type: 'LinearRegression' },
  ];
  const rows = range(5).map((amount) => ({ amount: amount + 0.5, label: 2 * amount + 1 }));
  const models = await library.openRegistry(join(folder, '.scoreline'));
  await models.publish('twice', await library.fit({ name: 'twice', stages, split: { test: 0 } }, { rows }));
  await models.close();
  const settings = { brokers, env: { SCORELINE_SCHEMA_REGISTRY: url } };
  return {
    witness,
    folder,
    input,
    output,
    settings,
    subject: `${output}-value`,
    write: (schema: object, records: unknown[], extra = {}) =>
      confluentWrite({ url, brokers, topic: input, format: 'avro', schema, records, ...extra }),
    async run({ source = {}, sink = {}, ...rest } = {}) {
      const ends = {
        source: { type: 'kafka', topic: input, format: 'avro', ...source },
        sink: { type: 'kafka', topic: output, format: 'avro', ...sink },
      };
      return drain(folder, { name, model: 'twice', ...ends, ...rest }, settings);
    },
    read: async (count: number, format: 'avro' | 'json' = 'avro') =>
      (await confluentRead({ url, brokers, topic: output, format, count })).map((line) => JSON.parse(line)),
  };
}

const twice = (amount: number) => ({ prediction: expect.closeTo(2 * amount, 6) });

describe('a source', () => {
  test("scores Debezium's rows, and counts its deletes as dropped", async () => {
    const { write, run, read } = await setUp();
    await write(CHANGE, [
      change('c', order(1, '08b290')),
      change('d', order(1, '00')),
      null,
      change('u', order(2, 'ff')),
    ]);
    expect((await run({ keep: ['born', 'seen', 'op'] })).totals).toEqual({ in: 4, out: 2, dropped: 2, dead: 0 });
    expect(await read(2)).toMatchObject([
      { ...twice(5700), values: { born: '2024-02-29', seen: '2024-02-29 00:00:00.000007+00:00', op: 'c' } },
      { ...twice(-0.01), values: { op: 'u' } },
    ]);
  });

  test('reads a union of records that are references', async () => {
    const { write, run, read, input } = await setUp();
    const refund = avroRecord({ why: 'string', amount: 'double' }, 'Refund');
    const references = [];
    for (const schema of [SALE, refund]) {
      references.push({ name: schema.name, subject: `${input}-${schema.name}`, version: 1 });
      await registry.register(`${input}-${schema.name}`, schema);
    }
    const records = [{ $branch: ['Refund', { why: 'late', amount: -1 }] }, { $branch: ['Sale', sale(3)] }];
    await write(['Sale', 'Refund'], records, { references });
    await run();
    expect(await read(2)).toMatchObject([twice(-1), twice(3)]);
  });

  // Apicurio 2 has no GUIDs, so this registry is the mock.
  test("reads a schema's GUID from a header, which its results do not inherit", async () => {
    const { write, run, read, witness, input, output } = await setUp((await startSchemaRegistry()).url);
    const messages = await write(SALE, [sale(1), sale(2)], { guidHeader: true });
    await write(SALE, [sale(3)]);
    await witness.write(input, ['?'], '-H', 'trace=7');
    expect(Object.keys(messages[0].headers)).toEqual(['__value_schema_id']);
    expect((await run()).totals).toMatchObject({ out: 3, dead: 1 });
    expect(await read(3)).toMatchObject([twice(1), twice(2), twice(3)]);
    expect((await witness.read(output)).map(({ headers }) => headers)).toEqual([{}, {}, {}]);
  });
});

test("a live table removes a key at Debezium's delete, with no tombstone", async () => {
  const { write, input, settings } = await setUp((await startSchemaRegistry()).url);
  const events = [change('c', order(1, '01')), change('c', order(2, '02')), change('d', order(1, '01'))];
  const keys = [1, 2, 1].map((id) => ({ id }));
  await write(CHANGE, events, { keys, keySchema: avroRecord({ id: 'int' }, 'Key'), guidHeader: true });
  const shape = { ...CUSTOMERS, columns: [{ name: 'amount', type: 'double' }] };
  const { find } = await openTable({ type: 'kafka', topic: input, format: 'avro', keyFormat: 'avro' }, settings, shape);
  expect(await find('1', '2')).toEqual([undefined, [0.02]]);
});

describe('a sink', () => {
  const SCORE = {
    type: 'record',
    name: 'Score',
    namespace: 'com.example',
    fields: [
      { name: 'shop_name', type: ['null', 'string'], default: null },
      { name: 'risk', type: { type: 'bytes', logicalType: 'decimal', precision: 6, scale: 2 } },
      { name: 'team', type: 'string', default: 'fraud' },
    ],
  };
  const select = ['shop AS shopName', 'round(prediction, 2) AS risk'];

  test("writes in the team's schema, in each way of naming it, and registers nothing", async () => {
    const { write, run, read, subject, folder, output } = await setUp();
    const later = { ...SCORE, fields: [...SCORE.fields, { name: 'note', type: 'string', default: '' }] };
    await registry.register(subject, SCORE);
    await registry.register(subject, later);
    await registry.register(`${output}-com.example.Score`, SCORE);
    writeFileSync(join(folder, 'score.avsc'), JSON.stringify(SCORE, null, 2));
    await write(SALE, [sale(1.25, { shop: 'a' })]);
    const sinks = [
      { autoRegister: false },
      { schemaVersion: 1 },
      { autoRegister: false, schemaFile: 'score.avsc', subjectNameStrategy: 'topicRecord' },
    ];
    for (const sink of sinks) await run({ name: uniqueName('sink'), select, sink });
    const score = { shop_name: 'a', risk: '2.50', team: 'fraud' };
    expect(await read(3)).toEqual([{ ...score, note: '' }, score, score]);
    expect([await registry.versions(subject), await registry.versions(`${output}-com.example.Score`)]).toEqual([
      [1, 2],
      [1],
    ]);
  });

  test('registers its schemaFile only when it is told to', async () => {
    const { write, run, read, folder, subject } = await setUp();
    writeFileSync(join(folder, 'score.avsc'), JSON.stringify(SCORE));
    await write(SALE, [sale(1)]);
    const runWith = (autoRegister: boolean) => run({ select, sink: { schemaFile: 'score.avsc', autoRegister } });
    await expect(runWith(false)).rejects.toThrow(`score.avsc is not registered under the subject ${subject}`);
    await runWith(true);
    expect(await read(1)).toMatchObject([{ risk: '2.00' }]);
  });

  test.for(['avro', 'json'])('stays FULL compatible when a kept column of %s starts as null', async (format) => {
    const { write, run, read, subject, witness, input } = await setUp();
    await registry.call('PUT', '/config', { compatibility: 'FULL' });
    for (const record of [sale(1), sale(2, { shop: 'a', items: 3 })]) {
      await (format === 'avro' ? write(SALE, [record]) : witness.write(input, [JSON.stringify(record)]));
      await run({ source: { format }, keep: ['shop', 'items'] });
    }
    await registry.call('PUT', '/config', { compatibility: 'NONE' });
    // JSON has no schema to take the types from, so the fields are added with their first values.
    const first = format === 'avro' ? { shop: null, items: null } : {};
    expect((await read(2)).map(({ values }) => values)).toEqual([first, { shop: 'a', items: 3 }]);
    expect(await registry.versions(subject)).toEqual(format === 'avro' ? [1] : [1, 2]);
  });

  test("writes JSON in the team's JSON Schema, and a record that does not fit is a dead letter", async () => {
    const { write, run, read, subject } = await setUp();
    const draft = { $schema: 'http://json-schema.org/draft-07/schema#', title: 'Sale', type: 'object' };
    const properties = { shopName: { type: 'string' }, risk: { type: 'number' } };
    await registry.register(subject, { ...draft, properties, additionalProperties: false }, { schemaType: 'JSON' });
    await write(draft, [sale(1), sale(2, { shop: 'a' })], { format: 'json' });
    const { letters } = await run({
      source: { format: 'json' },
      select,
      sink: { format: 'json', autoRegister: false },
    });
    expect(await read(1, 'json')).toEqual([{ shopName: 'a', risk: 4 }]);
    expect(JSON.stringify(letters)).toMatch(/does not allow the result: at ."shopName.": Instance type ."null/);
  });
});
