import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bareAvroDecoder } from '../../../../libs/formats/avro/decode.ts';
import { parseExactJson } from '../../../../libs/formats/avro/exact-json.ts';
import { parseAvroSchema, readData } from '../../../../libs/formats/index.ts';
import { toJson, toRows } from '../../../../libs/frame/index.ts';
import { avroFile } from '../../../fuzz/seeds.ts';
import { SEEDED } from '../../../support/index.ts';
import { folderOf } from '../file-support.ts';
import { decodeWith } from '../record-support.ts';
import { BAD_SCHEMAS, LAX_SCHEMAS } from './lax-schemas.ts';

test.for(Object.entries(LAX_SCHEMAS))('reads a schema with %s', async ([, [schema, hex, record]]) => {
  const bytes = Buffer.from(hex, 'hex');
  expect(await decodeWith(bareAvroDecoder(parseAvroSchema(schema, 'It')), [bytes])).toEqual([record]);
  const path = join(folderOf({ 'a.avro': avroFile(schema, 'null', [[1, bytes]]) }), 'a.avro');
  expect(toRows((await readData({ path })).frame)).toMatchObject([record]);
});

test.for(Object.entries(BAD_SCHEMAS))('refuses a schema with %s', ([, [schema, reason]]) => {
  expect(() => parseAvroSchema(schema, 'It')).toThrow(new RegExp(`It is not a valid Avro schema: .*${reason}`));
});

test("a schema's JSON keeps every long, and text that looks like a comment or a number", () => {
  const wide = fc.bigInt(2n ** 53n, 2n ** 63n - 1n).chain((size) => fc.constantFrom(size, -size));
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '/', '*', '\n', '9007199254740993') });
  const property = fc.property(fc.array(fc.oneof(wide, text, fc.integer())), (values) => {
    expect(parseExactJson(`/* " */${toJson(values)}// "`)).toEqual(values);
  });
  fc.assert(property, SEEDED);
});
