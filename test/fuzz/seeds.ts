import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import avsc from 'avsc';
import type { FieldRequest } from '../../libs/frame/index.ts';
import { varint } from './mutate.ts';

export const FIXTURES = join(import.meta.dirname, 'fixtures');

export const filesIn = (folder: string, pattern: RegExp): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(folder, name));

export const contentsIn = (folder: string, pattern: RegExp): Buffer[] =>
  filesIn(folder, pattern).map((path) => readFileSync(path));

export const AVRO_SCHEMA = {
  type: 'record',
  name: 'Event',
  fields: [
    { name: 'id', type: 'long', aliases: ['key'] },
    { name: 'size', type: ['null', 'double'], default: null },
    { name: 'name', type: 'string', default: 'none' },
    { name: 'flag', type: 'boolean' },
    { name: 'day', type: { type: 'int', logicalType: 'date' } },
    { name: 'time', type: { type: 'long', logicalType: 'timestamp-micros' } },
    { name: 'price', type: { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 } },
    { name: 'code', type: { type: 'fixed', name: 'Code', size: 2 }, default: 'ab' },
    { name: 'kind', type: { type: 'enum', name: 'Kind', symbols: ['a', 'b'] } },
    { name: 'list', type: { type: 'array', items: { type: 'long', logicalType: 'timestamp-millis' } } },
    { name: 'map', type: { type: 'map', values: { type: 'int', logicalType: 'date' } } },
    { name: 'struct', type: ['null', 'Event'] },
  ],
};

const event = (row: number) => ({
  id: row * 1000,
  size: row % 3 === 0 ? null : row / 4,
  name: `naïve "${row % 2}"\n`,
  flag: row % 2 === 0,
  day: 19_000 + row,
  time: 1.7e15 + row,
  price: Buffer.of(row, 7),
  code: Buffer.of(1, row),
  kind: 'ab'[row % 2],
  list: Array.from({ length: row % 3 }, (_, at) => at * 1e9),
  map: { k: row },
  struct: row % 4 === 3 ? event(row - 1) : null,
});

export const EVENTS = Array.from({ length: 8 }, (_, row) => event(row));

export function avroRecords(): Buffer[] {
  const type = avsc.Type.forSchema(AVRO_SCHEMA as avsc.Schema);
  return EVENTS.map((record) => type.toBuffer(record));
}

/** An Avro container file, from blocks that are already compressed. */
export function avroFile(schema: unknown, codec: string, blocks: [rows: number, stored: Uint8Array][]): Buffer {
  const sized = (content) => Buffer.concat([varint(Buffer.byteLength(content)), Buffer.from(content)]);
  const marker = Buffer.alloc(16, 'marker');
  return Buffer.concat([
    Buffer.from('Obj\x01'),
    varint(2),
    ...['avro.schema', typeof schema === 'string' ? schema : JSON.stringify(schema), 'avro.codec', codec].map(sized),
    varint(0),
    marker,
    ...blocks.flatMap(([rows, stored]) => [varint(rows), sized(stored), marker]),
  ]);
}

/** Every field, as training reads them; and some by name and type, as a model does. */
export const FIELD_LISTS: (FieldRequest[] | undefined)[] = [
  undefined,
  [
    { name: 'id', type: 'double' },
    { name: 'size', type: 'double' },
    { name: 'NAME', type: 'string' },
    { name: 'flag', type: 'boolean' },
    { name: 'day', type: 'date' },
    { name: 'time', type: 'string' },
    { name: 'price', type: 'long' },
    { name: 'list' },
    { name: 'struct.id', type: 'long' },
    { name: 'struct.tags' },
  ],
];
