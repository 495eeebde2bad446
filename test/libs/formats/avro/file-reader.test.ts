import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { openData } from '../../../../libs/formats/index.ts';
import { CHUNK_BYTES } from '../../../../libs/formats/shared/files/contract.ts';
import { toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { varint } from '../../../fuzz/mutate.ts';
import { avroFile } from '../../../fuzz/seeds.ts';
import { folderOf, read } from '../file-support.ts';
import { avroRecord } from '../record-support.ts';

/** For each batch, each row's id or the code that it failed with. */
async function idsByBatch(file: Buffer) {
  const data = await openData({ path: join(folderOf({ 'a.avro': file }), 'a.avro') });
  const batches = [];
  for await (const batch of data.batches()) {
    const verdicts = new Verdicts(batch.length);
    const rows = toRows(await batch.decode([{ name: 'id' }], verdicts));
    batches.push(rows.map(({ id }, row) => verdicts.failure(row)?.code ?? id));
  }
  return batches;
}

describe('a large block', () => {
  const schema = avroRecord({ id: 'long', text: 'string' });
  const ids = Array.from({ length: 300 }, (_, id) => id);
  const records = ids.map((id) => Buffer.concat([varint(id), varint(50_000), Buffer.alloc(50_000, 'a')]));
  const fileOf = (parts: Buffer[]) => avroFile(schema, 'deflate', [[ids.length, deflateRawSync(Buffer.concat(parts))]]);

  test('is cut into batches by its bytes', async () => {
    const batches = await idsByBatch(fileOf(records));
    expect(batches.flat()).toEqual(ids);
    expect(Math.max(...batches.map(({ length }) => length)) * 50_000).toBeLessThan(1.1 * CHUNK_BYTES);
  });

  test('keeps the records before a damaged one, and fails the rest', async () => {
    const batches = await idsByBatch(fileOf(records.with(100, Buffer.concat([varint(100), varint(-1)]))));
    expect(batches.flat()).toEqual(ids.map((id) => (id < 100 ? id : 'MALFORMED_RECORD')));
  });

  test('fails whole if bytes are left over', async () => {
    expect((await idsByBatch(fileOf([...records, Buffer.of(0)]))).flat()).toEqual(ids.map(() => 'MALFORMED_RECORD'));
  });
});

test.for([
  ['nulls', 'null', [varint(900_000), varint(0)]],
  ['long symbols', { type: 'enum', name: 'Long', symbols: ['a'.repeat(99_999)] }, [varint(9), Buffer.alloc(10)]],
] as const)('a few bytes cannot stand for a vast list of %s', async ([, items, bytes]) => {
  const schema = avroRecord({ list: { type: 'array', items } });
  await expect(read(avroFile(schema, 'null', [[1, Buffer.concat(bytes)]]), {}, 'a.avro')).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('nested values for each byte'),
  });
});

test.for([
  ['symbols', { name: 'a', type: { type: 'enum', name: 'Kind', symbols: [null] } }],
  ['aliases', { name: 'a', type: 'int', aliases: 'b' }],
] as const)('a schema whose %s are not names is refused', async ([what, field]) => {
  const file = avroFile({ type: 'record', name: 'Event', fields: [field] }, 'null', [[1, varint(0)]]);
  await expect(read(file, {}, 'a.avro')).rejects.toMatchObject({
    code: 'BAD_FILE',
    message: expect.stringContaining(`a.avro is not a valid Avro schema: ${what} must be names`),
  });
});

const ZSTD = '28b52ffd';

test.for([
  ['a Snappy length of 100 MB', 'snappy', '80c2d72f0000' + '00000000', 'BAD_FILE', /cannot expand to 100000000/],
  ['a Zstandard length of 1 GB', 'zstandard', `${ZSTD}a0000000400900000a`, 'BAD_FILE', /cannot expand to/],
  ['a Zstandard window of 1 GB', 'zstandard', `${ZSTD}00a00900000a`, 'BAD_FILE', /window of 1073741824/],
  [
    'Zstandard that does expand to 256 MB',
    'zstandard',
    `${ZSTD}a000000010${'02001000'.repeat(2047)}03001000`,
    'LIMIT_EXCEEDED',
    /^a.avro: .* one block/,
  ],
] as const)('%s is refused before it is allocated', async ([, codec, block, code, message]) => {
  const file = avroFile(avroRecord({ id: 'long' }), codec, [[1, Buffer.from(block, 'hex')]]);
  await expect(read(file, {}, 'a.avro')).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});
