import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import protobuf from 'protobufjs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDecoder } from '../../../../libs/formats/index.ts';
import { decoderOf, hex, outcomes, proto3, protoFolder } from './support.ts';

const open = (baseDir: string, schemaFile: string) => createDecoder({ format: 'protobuf', schemaFile }, { baseDir });

const ORDER = proto3(`package acme.orders;
  import "acme/common/shop.proto"; import "validate/validate.proto"; import "google/type/date.proto";
  message Order { common.Shop shop = 1 [(validate.rules).message.required = true]; google.type.Date day = 2; }`);
const SHOP = proto3('package acme.common; import public "size.proto"; message Shop { Size size = 1; }');
const SIZE = proto3('package acme.common; enum Size { SMALL = 0; LARGE = 1; }');

test('imports are found in the folders above, and one that only options use may be missing', async () => {
  const folder = protoFolder({
    'proto/acme/orders/order.proto': Buffer.from(`\ufeff${ORDER}`, 'utf16le'),
    'proto/acme/common/shop.proto': SHOP,
    'proto/size.proto': SIZE,
  });
  const decoder = await open(folder, 'proto/acme/orders/order.proto');
  expect(await outcomes(decoder, [hex('0a 02 08 01')])).toEqual([{ shop: { size: 'LARGE' }, day: null }]);
});

test.for(['size.proto', '../size.proto', 'link.proto'])(
  "the import %s does not leave the spec's folder",
  async (name) => {
    const event = proto3(`import "${name}"; message Event { acme.common.Size size = 1; }`);
    const folder = protoFolder({ 'size.proto': SIZE, 'data/event.proto': event });
    symlinkSync(join(folder, 'size.proto'), join(folder, 'data/link.proto'));
    await expect(open(join(folder, 'data'), 'event.proto')).rejects.toThrow(
      `Event uses the type "acme.common.Size", which is not declared. These imports were not found: ${name}`,
    );
    await expect(open(folder, 'data/event.proto')).resolves.toBeDefined();
  },
);

test("a type's name is sought outwards, as by protoc, and never inside a neighbour", async () => {
  const folder = protoFolder({
    'status.proto': proto3('package acme; enum Status { OPEN = 0; }'),
    'event.proto': proto3(`package acme.events; import "status.proto";
      message Event { Status status = 1; message Refund { enum Status { REFUSED = 0; } } }`),
  });
  expect(await outcomes(await open(folder, 'event.proto'), [hex('')])).toEqual([{ status: 'OPEN' }]);
});

test('`message` is a full name, or one within the package, and is needed only among several', async () => {
  const text = proto3(
    'package shop; message Order { int32 id = 1; message Line { int32 count = 1; } } message Refund {}',
  );
  for (const message of ['Order.Line', 'shop.Order.Line', '.shop.Order.Line'])
    expect(await outcomes(await decoderOf(text, { message }), [hex('08 02')])).toEqual([{ count: 2 }]);
  await expect(decoderOf(text)).rejects.toThrow('declares several messages. Set message to one of: Order, Refund');
  await expect(decoderOf(text, { message: 'Ordr' })).rejects.toThrow(/no message "Ordr".*Order/);
});

test.for([
  ['message Event {\n  int32 id = 1\n}', /event\.proto is not a valid Protobuf schema.*line 4/],
  ['message Event { int32 id = 0; }', /needs field numbers/],
  [
    'message Event { repeated E e = 1; message E { option map_entry = true; int32 key = 1; } }',
    /just a key and a value/,
  ],
  ['enum Only { A = 0; }', /declares no message/],
  ['message Event { int32 __proto__ = 1; }', /__proto__ is not supported/],
] as const)('refuses %j', async ([body, problem]) => {
  await expect(decoderOf(proto3(body))).rejects.toThrow(problem);
});

test('a schema is data: no code is generated, and no name reaches a prototype', async () => {
  const codegen = vi.spyOn(protobuf.util, 'codegen');
  onTestFinished(() => codegen.mockRestore());
  const text = proto3(`package constructor.prototype; option (a).constructor.prototype.polluted = 1;
    enum Kind { toString = 0; }
    message Event { int32 constructor = 1 [features.constructor.prototype.polluted = 1]; Kind valueOf = 2; }`);
  const [row] = await outcomes(await decoderOf(text), [hex('08 01')]);
  expect(Object.entries(row)).toEqual([
    ['constructor', 1],
    ['valueOf', 'toString'],
  ]);
  expect(['polluted' in {}, codegen.mock.calls]).toEqual([false, []]);
});
