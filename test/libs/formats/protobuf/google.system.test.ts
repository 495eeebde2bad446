// @module-tag needs-python
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../../libs/formats/index.ts';
import { bareProtobufDecoder } from '../../../../libs/formats/protobuf/decode.ts';
import { parseDescriptor } from '../../../../libs/formats/protobuf/descriptor.ts';
import { PROTOBUF } from '../../../../libs/formats/protobuf/load.ts';
import { builtInFiles } from '../../../../libs/formats/protobuf/schema/built-in.ts';
import { isText, slicesOf, Verdicts, valueAt } from '../../../../libs/frame/index.ts';
import { runPython } from '../../../support/python.ts';
import { CONFLUENT_PEER } from '../../../support/registry/confluent.ts';
import { encodeWith, flat } from '../record-support.ts';

const google = async (job: object) =>
  JSON.parse(
    await runPython(CONFLUENT_PEER, join(import.meta.dirname, 'google_peer.py'), { input: JSON.stringify(job) }),
  );

/** As the peer prints a cell: integers beyond 2^53 and infinities are text. */
function cell(column, row) {
  if (isText(column) && column.type === 'json' && column.codes[row] >= 0) {
    const wide = (digits) => (Number.isSafeInteger(Number(digits)) ? digits : `"${digits}"`);
    return JSON.parse(column.dictionary[column.codes[row]].replace(/(?<![\d."])-?\d{16,}(?![\d.e"])/g, wide));
  }
  const value = valueAt(column, row);
  return typeof value === 'bigint' || value === Number.NEGATIVE_INFINITY ? String(value) : value;
}

async function decode(decoder, messages: string[]) {
  const verdicts = new Verdicts(messages.length);
  const frame = await decoder.decode(slicesOf(messages.map((hex) => Buffer.from(hex, 'hex'))), undefined, verdicts);
  expect(verdicts.failures()).toEqual([]);
  const rows = messages.map((_, row) =>
    Object.fromEntries(frame.columns.map(([name, column]) => [name, cell(column, row)])),
  );
  return { frame, rows };
}

test.for(['three', 'two', 'edition'])(
  "%s.proto: we read what Google's library writes, and it reads ours",
  async (name) => {
    const path = join(import.meta.dirname, 'fixtures', `${name}.proto`);
    const { descriptor, messages, rows } = await google({ path, count: 300 });
    const options = { format: 'protobuf', schemaFile: path } as const;
    const fromText = await decode(await createDecoder(options), messages);
    expect(fromText.rows).toEqual(rows);
    const type = PROTOBUF.compile({ text: descriptor, references: [] }, name).find('Sample');
    expect((await decode(bareProtobufDecoder(type), messages)).rows).toEqual(rows);

    const ours = await encodeWith(await createEncoder(options), flat(fromText.frame));
    expect(ours.filter((message) => typeof message === 'string')).toEqual([]);
    expect((await google({ path, messages: ours.map((bytes) => bytes.toString('hex')) })).rows).toEqual(rows);
  },
);

test("Connect's logical types are read from a descriptor's options", async () => {
  const { descriptor } = await google({ path: join(import.meta.dirname, 'fixtures/meta.proto'), count: 0 });
  const type = PROTOBUF.compile({ text: descriptor, references: [] }, 'meta').find('Sample');
  expect((await decode(bareProtobufDecoder(type), ['0802'])).rows).toEqual([{ day: '1970-01-03' }]);
});

test("the built-in types are Google's and Confluent's", async () => {
  const last = (type) => (typeof type === 'string' ? type : 'FieldsEntry').split('.').at(-1);
  const shapes = (files) =>
    new Map<string, unknown>(
      files.flatMap((file) => [
        ...file.enums.map(({ name, values }) => [`${file.package}.${name}`, values]),
        ...file.messages.map(({ name, fields }) => [
          `${file.package}.${name}`,
          fields
            .map((field) => [field.name, field.number, last(field.type), field.repeated, field.oneof !== undefined])
            .sort(),
        ]),
      ]),
    );
  const theirs = shapes((await google({})).map((text) => parseDescriptor(text, 'A descriptor')));
  for (const [name, shape] of shapes(builtInFiles())) expect([name, shape]).toEqual([name, theirs.get(name)]);
});
