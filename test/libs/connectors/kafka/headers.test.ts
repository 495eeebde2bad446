import { expect, test } from 'vitest';
import { headerFinder, inheritedHeaders } from '../../../../libs/connectors/kafka/headers.ts';
import { sliceAt } from '../../../../libs/frame/index.ts';
import { encodeHeader, HeaderWriter, headersAt } from '../../../../libs/kafka/index.ts';

const ID = '__value_schema_id';
const BINARY = Buffer.of(1, 0xff);
const ROWS: [string, Buffer | null][][] = [
  [],
  [
    [ID, Buffer.of(9)],
    ['__key_schema_id', BINARY],
    ['empty', null],
    [ID, BINARY],
  ],
];
const writer = new HeaderWriter(ROWS.length);
for (const row of ROWS) {
  writer.beginRow(row.length);
  for (const header of row) writer.append(encodeHeader(...header));
}
const headers = writer.finish();

test("finds each record's last header of a name", () => {
  expect([0, 1].map((row) => sliceAt(headerFinder(headers)(ID), row))).toEqual([null, BINARY]);
});

test("results inherit every header but the value's schema id", () => {
  expect([0, 1].map((row) => headersAt(inheritedHeaders(headers), row))).toEqual([[], ROWS[1].slice(1, 3)]);
});
