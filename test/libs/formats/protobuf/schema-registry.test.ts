import { describe, expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows, slicesOf } from '../../../../libs/frame/index.ts';
import { startSchemaRegistry } from '../../../support/schema-registry.ts';
import { encodeWith, flat, predictions } from '../record-support.ts';
import { hex, inputs, outcomes, peer, proto3, protoFolder } from './support.ts';

const saying = (text: string) => expect.stringContaining(text);

async function setUp() {
  const registry = await startSchemaRegistry();
  const context = { topic: 'events', env: { SCORELINE_SCHEMA_REGISTRY: registry.url } };
  const get = async (path: string) => (await fetch(registry.url + path)).json();
  return {
    registry,
    register: (subject: string, schema: string, references = []) =>
      registry.register(subject, {}, { schema, schemaType: 'PROTOBUF', references }),
    latest: () => get('/subjects/events-value/versions/latest'),
    decoder: (options = {}) => createDecoder({ format: 'protobuf', ...options }, context),
    encoder: (options = {}, baseDir?: string) =>
      createEncoder({ format: 'protobuf', ...options }, { ...context, baseDir }),
  };
}

const EVENTS = proto3(`package shop;
  message Order { int32 order = 1; enum Kind { A = 0; } map<string, int32> tags = 2; message Line { int32 line = 1; } }
  message Refund { int32 refund = 1; message Note { int32 note = 1; } message Item { int32 item = 1; } }`);

describe('reading', () => {
  test('message indexes pick among top-level and nested messages', async () => {
    const { register, decoder } = await setUp();
    register('events-value', EVENTS);
    const messages = ['00', '02 00', '02 02', '04 00 00', '04 02 02', '02 04', '04 02 01', '01'].map((indexes) =>
      hex(`00 00000001 ${indexes} 08 07`),
    );
    const rows = await outcomes(await decoder(), [...messages, hex('00 00000001')]);
    const named = rows.map((row) => (typeof row === 'string' ? row : Object.keys(row).find((key) => row[key] === 7)));
    const none = saying('message indexes name no message of schema 1');
    expect(named).toEqual(['order', 'order', 'refund', 'line', 'item', none, none, none, none]);
    expect(await outcomes(await decoder({ message: 'Refund' }), messages.slice(1, 3))).toEqual([
      "UNKNOWN_SCHEMA: The record is a shop.Order, and the source's message is Refund",
      { refund: 7 },
    ]);
  });

  test('a header may hold the id and the indexes', async () => {
    const { register, decoder } = await setUp();
    register('events-value', EVENTS);
    const headers = () => slicesOf([hex('00 00000001 02 02'), null]);
    const messages = [hex('08 07'), hex('00 00000001 02 02 08 09')];
    expect(await outcomes(await decoder(), messages, undefined, headers)).toEqual([{ refund: 7 }, { refund: 9 }]);
  });

  test('writers evolve within a batch, and what is not theirs fails alone', async () => {
    const { registry, register, decoder } = await setUp();
    register('size.proto', proto3('enum Size { SMALL = 0; LARGE = 1; }'));
    register('events-value', proto3('message Event { int32 price = 1; }'));
    register('events-value', proto3('import "size.proto"; message Event { Size size = 1; float price = 2; }'), [
      { name: 'size.proto', subject: 'size.proto', version: 1 },
    ]);
    registry.register('other-value', { type: 'string' });
    const messages = [
      '00 00000002 00 0805',
      '00 00000003 00 0801 15 0000c03f',
      '00 00000004 00',
      '00 00000009 00',
      '0805',
    ];
    expect(
      await outcomes(
        await decoder(),
        [...messages.map(hex), Buffer.from('{}')],
        inputs({ price: 'double', size: 'string' }),
      ),
    ).toEqual([
      { price: 5, size: null },
      { price: 1.5, size: 'LARGE' },
      saying('Schema 4 is AVRO, not Protobuf'),
      saying('no schema 9'),
      saying('For bare Protobuf, give the source a schemaFile'),
      saying('set format: json'),
    ]);
  });

  test.for(['message {', 'AAAA', 'message Event { optional Lost lost = 1; }'])(
    'the schema %j stops the stream',
    async (text) => {
      const { register, decoder } = await setUp();
      register('events-value', text);
      await expect(outcomes(await decoder(), [hex('00 00000001 00')])).rejects.toThrow(
        'Schema 1 of the Schema Registry',
      );
    },
  );
});

describe('a derived schema', () => {
  test('of a prediction', async () => {
    const { encoder, latest } = await setUp();
    const [bytes] = await encodeWith(
      await encoder(),
      predictions([{ user: 9007199254740993n, seen: new Date(1500), 'unit price': 0.5 }]),
    );
    const { schema } = await latest();
    expect(schema).toMatchInlineSnapshot(`
      "syntax = "proto3";
      package scoreline;

      import "google/protobuf/timestamp.proto";

      message Prediction {
        string id = 1;
        string model = 2;
        int32 version = 3;
        optional double prediction = 4;
        optional string predicted_label = 5;
        repeated double probability = 6;
        Values values = 7;
        optional string explanation = 8;

        message Values {
          optional int64 user = 1;
          .google.protobuf.Timestamp seen = 2;
          optional double unit_price = 3 [json_name = "unit price"];
        }
      }
      "
    `);
    expect(bytes.subarray(0, 6)).toEqual(hex('00 00000001 00'));
    expect(peer(schema, 'Prediction').read(bytes.subarray(6))).toEqual({
      id: 'events:0:99',
      model: 'churn',
      version: 2,
      prediction: 0,
      predicted_label: 'stays',
      probability: [0.875, 0.125],
      values: { user: '9007199254740993', seen: { seconds: '1', nanos: 5e8 }, unit_price: 0.5 },
    });
  });

  test('keeps its numbers across batches and restarts, and a column of nulls waits for its type', async () => {
    const { registry, encoder, latest } = await setUp();
    const fields = async () => (await latest()).schema.match(/\w+ \w+ = \d+/g);
    const first = await encoder();
    await encodeWith(first, flat(fromRows([{ a: null }])));
    await encodeWith(first, flat(fromRows([{ a: null, b: 1 }])));
    expect(await fields()).toEqual(['int64 b = 2']);
    await encodeWith(first, flat(fromRows([{ a: 0.5, b: 1 }])));
    const second = await encoder();
    await encodeWith(second, flat(fromRows([{ c: true, a: 1 }])));
    expect(await fields()).toEqual(['double a = 1', 'int64 b = 2', 'bool c = 3']);
    registry.requests.length = 0;
    await encodeWith(await encoder(), flat(fromRows([{ b: 2 }])));
    const { failures } = await second.encode(flat(fromRows([{ b: 2 }, { b: 2.5 }])));
    expect([...failures]).toEqual([
      [1, { code: 'WRONG_TYPE', message: saying('whole number. A derived field keeps') }],
    ]);
    expect(registry.requests).toEqual(['GET /subjects/events-value/versions/latest']);
  });

  test('carries any column name there and back', async () => {
    const { encoder, decoder } = await setUp();
    const names = [
      'größe',
      'grüße',
      '名前',
      '年齢',
      '_key',
      'key',
      '1st',
      'x_12',
      'x_1_2',
      'shop.size',
      '__proto__',
      'message',
      'optional',
    ];
    const row = Object.fromEntries(names.map((name, index) => [name, index + 1]));
    const messages = await encodeWith(await encoder(), flat(fromRows([row])));
    for (const name of names) {
      const [read] = await outcomes(await decoder(), messages, [{ name, input: true }]);
      expect(Object.entries(read)).toEqual([[name, names.indexOf(name) + 1]]);
    }
  });

  test("never replaces the team's", async () => {
    const { registry, register, encoder } = await setUp();
    register('events-value', EVENTS);
    await expect(encodeWith(await encoder(), predictions([{}]))).rejects.toThrow('autoRegister to false');
    expect(registry.versions('events-value')).toEqual([1]);
  });
});

describe("the team's schema", () => {
  test.for([
    [undefined, 'order', '00'],
    ['Refund', 'refund', '02 02'],
    ['shop.Refund.Item', 'item', '04 02 02'],
  ])('is written as it is: the message %s', async ([message, column, indexes]) => {
    const { registry, register, encoder } = await setUp();
    register('events-value', EVENTS);
    const messages = await encodeWith(
      await encoder({ autoRegister: false, message }),
      flat(fromRows([{ [column]: 7 }])),
    );
    expect(messages).toEqual([hex(`00 00000001 ${indexes} 08 07`)]);
    expect(registry.requests.filter((request) => request.startsWith('POST'))).toEqual([]);
  });

  test("a schemaFile is registered under its message's full name", async () => {
    const { registry, encoder } = await setUp();
    const folder = protoFolder({
      'a.proto': EVENTS,
      'b.proto': proto3('import "a.proto"; message B { shop.Order order = 1; }'),
    });
    const options = { autoRegister: true, subjectNameStrategy: 'record' };
    const sink = await encoder({ ...options, schemaFile: 'a.proto', message: 'Refund' }, folder);
    expect(await encodeWith(sink, flat(fromRows([{ refund: 7 }])))).toEqual([hex('00 00000001 02 02 08 07')]);
    expect(registry.versions('shop.Refund')).toEqual([1]);
    await expect(encoder({ ...options, schemaFile: 'b.proto' }, folder)).rejects.toThrow('imports other files');
  });
});
