// @module-tag needs-python
// @module-tag needs-schema-registry
// @module-tag needs-kafka
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startKafka } from '../../../../deploy/local/index.ts';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import * as library from '../../../../services/library/index.ts';
import { scoreline, scratch } from '../../../support/index.ts';
import { type Apicurio, startApicurio } from '../../../support/registry/apicurio.ts';
import { confluentRead, confluentWrite } from '../../../support/registry/confluent.ts';
import { drain, range } from '../../../support/streams.ts';
import { Witness } from '../../../support/witness.ts';
import { encodeWith, flat } from '../record-support.ts';
import { outcomes, proto3 } from './support.ts';

let registry: Apicurio;
let kafka: Awaited<ReturnType<typeof startKafka>>;

beforeAll(async () => {
  registry = await startApicurio();
  kafka = await startKafka();
}, 300_000);
afterAll(() => Promise.all([registry?.stop(), kafka?.stop()]));

const SHOP = proto3(
  'package acme; enum Size { SMALL = 0; LARGE = 1; } message Shop { string city = 1; Size size = 2; }',
);
/** The map's entry is a nested message of the descriptor, and comes before Sale. */
const EVENTS = proto3(`package acme.events;
import "shop.proto";
import "google/protobuf/timestamp.proto";
message Refund { int64 id = 1; }
message Batch {
  map<string, string> tags = 1;
  message Sale { int64 id = 1; double unit_price = 2; Shop shop = 3; google.protobuf.Timestamp sold_at = 4; }
}`);
const SALES = [
  {
    id: '9007199254740993',
    unitPrice: 1.5,
    shop: { city: 'Tromsø', size: 'LARGE' },
    soldAt: '2024-02-29T09:30:00.000125Z',
  },
  {},
];

const peerOf = (topic: string) => ({
  url: registry.url,
  brokers: kafka.brokers,
  topic,
  format: 'protobuf' as const,
  classOnly: true,
});
const latest = async (topic: string) => (await registry.call('GET', `/subjects/${topic}-value/versions/latest`)).schema;
const parsed = (lines: string[]) => lines.map((line) => JSON.parse(line));

/** Scores a topic with a model that predicts twice `unitPrice`. */
async function score(from: string, sink: object, rest: object) {
  const folder = scratch();
  const stages = [
    { type: 'VectorAssembler', inputCols: ['unitPrice'], outputCol: 'features' },
    { type: 'LinearRegression' },
  ];
  const rows = range(5).map((price) => ({ unitPrice: price + 0.5, label: 2 * price + 1 }));
  const models = await library.openRegistry(join(folder, '.scoreline'));
  await models.publish('twice', await library.fit({ name: 'twice', stages, split: { test: 0 } }, { rows }));
  await models.close();
  const spec = {
    name: from,
    source: { type: 'kafka', topic: from, format: 'protobuf' },
    model: 'twice',
    sink: { type: 'kafka', format: 'protobuf', ...sink },
    ...rest,
  };
  return drain(folder, spec, { brokers: kafka.brokers, env: registry.env });
}

async function sell(topic: string) {
  await new Witness(kafka.brokers).createTopic(topic, 1);
  const files = { 'events.proto': EVENTS, 'shop.proto': SHOP };
  await confluentWrite({ ...peerOf(topic), files, message: 'acme.events.Batch.Sale', records: SALES });
}

test("from Confluent's serializer, through a stream and a derived schema, to its deserializer", async () => {
  await sell('sales');
  await score('sales', { topic: 'scores' }, { keep: ['id', 'shop.city', 'shop.size', 'sold_at'] });
  const files = { 'scores.proto': await latest('scores') };
  const common = { model: 'twice', version: 1 };
  expect(
    parsed(await confluentRead({ ...peerOf('scores'), files, message: 'scoreline.Prediction', count: 2 })),
  ).toEqual([
    {
      id: 'sales:0:0',
      ...common,
      prediction: expect.closeTo(3, 6),
      values: { id: SALES[0].id, shop_city: 'Tromsø', shop_size: 'LARGE', sold_at: SALES[0].soldAt },
    },
    { id: 'sales:0:1', ...common, prediction: expect.closeTo(0, 6), values: { id: '0' } },
  ]);
});

test("a sink writes in the team's schema, with its reference, and registers nothing", async () => {
  const text = proto3(`package acme.scores; import "team/shop.proto";
    message Other { string note = 1; }
    message Score { string id = 1; double prediction = 2; acme.Shop shop = 3; }`);
  const team = {
    ...peerOf('team'),
    files: { 'score.proto': text, 'team/shop.proto': SHOP },
    message: 'acme.scores.Score',
  };
  await confluentWrite({ ...team, brokers: undefined, records: [{}] });
  await sell('more-sales');
  await score('more-sales', { topic: 'team', autoRegister: false, message: 'Score' }, { keep: ['shop'] });
  expect(parsed(await confluentRead({ ...team, classOnly: false, count: 2 }))).toMatchObject([
    { id: 'more-sales:0:0', prediction: expect.closeTo(3, 6), shop: SALES[0].shop },
    { id: 'more-sales:0:1' },
  ]);
  expect(await registry.versions('team-value')).toEqual([1]);
});

test('references that were registered as text are followed', async () => {
  await registry.register('text-shop', SHOP, { schemaType: 'PROTOBUF' });
  const references = [{ name: 'shop.proto', subject: 'text-shop', version: 1 }];
  const text = proto3('import "shop.proto"; message Visit { acme.Shop shop = 1; }');
  const id = await registry.register('visits-value', text, { schemaType: 'PROTOBUF', references });
  const decoder = await createDecoder({ format: 'protobuf' }, { env: registry.env });
  expect(await outcomes(decoder, [Buffer.of(0, 0, 0, 0, id, 0, 0x0a, 2, 0x10, 1)])).toEqual([
    { shop: { city: '', size: 'LARGE' } },
  ]);
});

test('a derived schema grows under FULL compatibility, and the first generated class still reads it', async () => {
  const write = async (row: object) =>
    encodeWith(
      await createEncoder({ format: 'protobuf' }, { topic: 'grows', env: registry.env }),
      flat(fromRows([row])),
    );
  await write({ note: null, 'unit price': 0.5 });
  await registry.call('PUT', '/config/grows-value', { compatibility: 'FULL' });
  const files = { 'first.proto': await latest('grows') };
  const messages = await write({ note: 7, at: new Date(0), 'unit price': 2.5 });
  await write({ 'unit price': 1.5 });
  expect(await registry.versions('grows-value')).toEqual([1, 2]);
  expect(await confluentRead({ ...peerOf('grows'), files, message: 'scoreline.Row', messages })).toEqual([
    '{"unit_price":2.5}',
  ]);
});

test("produce writes a file for Confluent's deserializer, in a derived schema or the registered one", async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'sales.csv'), 'city,day,unit price\nOslo,2024-02-29,1.5\n');
  const produce = async (topic: string, ...flags: string[]) => {
    const args = ['produce', 'sales.csv', '--as', 'protobuf', '--topic', topic, '--brokers', kafka.brokers, ...flags];
    const { status, stderr } = await scoreline(args, { cwd, env: registry.env });
    expect(status, stderr).toBe(0);
    return await latest(topic);
  };
  const derived = await produce('rows');
  const decoder = await createDecoder({ format: 'protobuf' }, { env: registry.env });
  const value = await new Witness(kafka.brokers).kcat(['-C', '-t', 'rows', '-c', '1', '-f', '%s']);
  expect(await outcomes(decoder, [value])).toEqual([{ city: 'Oslo', day: '2024-02-29', unit_price: 1.5 }]);
  expect(derived).toContain('.google.type.Date day = 2;');

  await registry.register('shops-value', SHOP, { schemaType: 'PROTOBUF' });
  const files = { 'shop.proto': await produce('shops', '--schema-version', 'latest') };
  expect(await confluentRead({ ...peerOf('shops'), files, message: 'acme.Shop', count: 1 })).toEqual([
    '{"city":"Oslo"}',
  ]);
});
