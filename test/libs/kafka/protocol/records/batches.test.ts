import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sliceAt, slicesOf } from '../../../../../libs/frame/index.ts';
import { Prefetch } from '../../../../../libs/kafka/client/fetch/prefetch.ts';
import { kafkajsModule } from '../../../../../libs/kafka/kafkajs/internals.ts';
import { partitionOfKey } from '../../../../../libs/kafka/protocol/murmur2.ts';
import { COMPRESSIONS, codecNamed } from '../../../../../libs/kafka/protocol/records/compression.ts';
import { lz4FrameSize } from '../../../../../libs/kafka/protocol/records/lz4-size.ts';
import { headersAt, readRecords } from '../../../../../libs/kafka/protocol/records/read-records.ts';
import { scanLog } from '../../../../../libs/kafka/protocol/records/scan-log.ts';
import { encodeHeader, HeaderWriter } from '../../../../../libs/kafka/protocol/records/write-headers.ts';
import { RecordWriter, setProducerState } from '../../../../../libs/kafka/protocol/records/write-records.ts';
import { SEEDED } from '../../../../support/index.ts';

const FROM = { topic: 't', partition: 0 };
const PRODUCER = { transactionalId: null, producerId: 7, producerEpoch: 0 };

const bytes = fc.option(fc.uint8Array({ maxLength: 400, size: 'max' }).map((array) => Buffer.from(array)));
const headers = fc.dictionary(fc.stringMatching(/^h[a-z]{0,5}$/), fc.string(), { maxKeys: 3, noNullPrototype: true });
const records = fc.array(fc.record({ key: bytes, value: bytes, headers }, { noNullPrototype: true }), {
  minLength: 1,
  maxLength: 80,
});

const asText = (entries) => Object.fromEntries(entries.map(([name, value]) => [name, String(value)]));

async function write(rows, maxBytes, compression = 'none') {
  const writer = new HeaderWriter(rows.length);
  for (const row of rows) {
    writer.beginRow(Object.keys(row.headers).length);
    for (const [name, value] of Object.entries(row.headers)) writer.append(encodeHeader(name, value));
  }
  const [keys, values] = ['key', 'value'].map((field) => slicesOf(rows.map((row) => row[field])));
  const all = Int32Array.from(rows.keys());
  const codec = await codecNamed(compression);
  const batches = new RecordWriter({ keys, values, headers: writer.finish() }).batches(all, maxBytes, codec);
  for (const batch of batches) setProducerState(batch, PRODUCER, 0);
  return batches;
}

async function read(log, position = 0, step = Number.POSITIVE_INFINITY) {
  const runs = [];
  for (const fetched of (await scanLog(FROM, { log, aborted: [] }, position)).batches)
    while (fetched.count > 0) runs.push(fetched.take(step));
  const { length, keys, values, headers } = readRecords(runs);
  return Array.from({ length }, (_, row) => ({
    key: sliceAt(keys, row),
    value: sliceAt(values, row),
    headers: asText(headersAt(headers, row)),
  }));
}

async function stockWrite(rows) {
  const record = kafkajsModule<CallableFunction>('protocol/recordBatch/record/v0');
  const encoded = rows.map((row, offsetDelta) => record({ ...row, offsetDelta }));
  const { RecordBatch } = kafkajsModule<Record<string, CallableFunction>>('protocol/recordBatch/v0');
  return (await RecordBatch({ records: encoded, lastOffsetDelta: rows.length - 1 })).buffer;
}

function stockRead(batch) {
  const Decoder = kafkajsModule<new (bytes) => object>('protocol/decoder');
  return kafkajsModule<CallableFunction>('protocol/recordBatch/v0/decoder')(new Decoder(batch));
}

test("kafkajs's plain decoder reads what the one-pass writer wrote, in batches within the limit", async () => {
  const property = fc.asyncProperty(records, fc.integer({ min: 1200, max: 9000 }), async (rows, maxBytes) => {
    const batches = await write(rows, maxBytes);
    expect(Math.max(...batches.map(({ length }) => length))).toBeLessThanOrEqual(maxBytes);
    const decoded = (await Promise.all(batches.map(stockRead))).flatMap((batch) => batch.records);
    expect(
      decoded.map(({ key, value, headers }) => ({ key, value, headers: asText(Object.entries(headers)) })),
    ).toEqual(rows);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test("the one-pass reader reads what kafkajs's plain encoder wrote, from any offset and in any steps", async () => {
  const property = fc.asyncProperty(records, fc.nat(5), fc.integer({ min: 1, max: 9 }), async (rows, from, step) => {
    expect(await read(await stockWrite(rows), from, step)).toEqual(rows.slice(from));
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test.for(COMPRESSIONS)('records survive %s', async (compression) => {
  const rows = Array.from({ length: 500 }, (_, n) => ({ key: null, value: Buffer.from(`value ${n}`), headers: {} }));
  const [batch] = await write(rows, 2 ** 20, compression);
  expect(await read(batch)).toEqual(rows);
});

test('an LZ4 frame is measured without being expanded', async () => {
  const { compress } = await codecNamed('lz4');
  const pieces = fc.array(fc.tuple(fc.uint8Array({ maxLength: 600, size: 'max' }), fc.nat(400)), { maxLength: 6 });
  const property = fc.property(pieces, (repeated) => {
    const plain = Buffer.concat(repeated.flatMap(([bytes, times]) => new Array(times).fill(bytes)));
    expect(lz4FrameSize(Buffer.concat([compress(plain), compress(plain)]))).toBe(2 * plain.length);
  });
  fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test('a micro-batch ends at its limit in bytes, even inside one compressed batch', async () => {
  const rows = Array.from({ length: 100 }, () => ({ key: null, value: Buffer.alloc(10_000, 'x'), headers: {} }));
  const [log] = await write(rows, 2 ** 21, 'gzip');
  const prefetch = new Prefetch();
  prefetch.add((await scanLog(FROM, { log, aborted: [] }, 0)).batches);
  const ends = [];
  while (!prefetch.empty) ends.push(prefetch.take({ records: 1000, bytes: 295_000 }).at(-1).end);
  expect(ends).toEqual([30, 60, 90, 100]);
});

test('a damaged batch is refused, where kafkajs delivers it', async () => {
  const batch = await stockWrite([{ key: null, value: Buffer.from('right'), headers: {} }]);
  batch.write('wrong', batch.indexOf('right'));
  expect(String((await stockRead(batch)).records[0].value)).toBe('wrong');
  await expect(read(batch)).rejects.toThrow('fails its checksum');
});

test('a batch that the fetch cut short is left for the next fetch', async () => {
  const batch = await stockWrite([{ key: null, value: Buffer.from('value'), headers: {} }]);
  expect(await scanLog(FROM, { log: batch.subarray(0, -1), aborted: [] }, 0)).toMatchObject({ batches: [], end: 0 });
});

// The hashes are the Java client's, as Kafka's own tests have them.
test.for([
  ['21', -973932308],
  ['foobar', -790332482],
  ['a-little-bit-long-string', -985981536],
  ['abc', 479470107],
] as const)('the key %s goes where the Java client sends it', ([key, hash]) => {
  expect(partitionOfKey(Buffer.from(`.${key}.`), 1, key.length + 1, 1009)).toBe((hash & 0x7fffffff) % 1009);
});
