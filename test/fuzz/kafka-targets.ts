import { ScorelineError } from '../../libs/core/index.ts';
import { sliceAt, slicesOf } from '../../libs/frame/index.ts';
import { Prefetch } from '../../libs/kafka/client/fetch/prefetch.ts';
import { isFault } from '../../libs/kafka/protocol/errors.ts';
import { checksumOf, HEADER } from '../../libs/kafka/protocol/records/batch-format.ts';
import { COMPRESSIONS, codecNamed } from '../../libs/kafka/protocol/records/compression.ts';
import { headersAt, readRecords } from '../../libs/kafka/protocol/records/read-records.ts';
import { scanLog } from '../../libs/kafka/protocol/records/scan-log.ts';
import { encodeHeader, HeaderWriter } from '../../libs/kafka/protocol/records/write-headers.ts';
import { RecordWriter } from '../../libs/kafka/protocol/records/write-records.ts';
import { mutateBytes, pick } from './mutate.ts';
import type { FuzzTarget } from './target.ts';

const ROWS = Int32Array.from({ length: 12 }, (_, row) => row);

async function seedBatch(compression): Promise<Buffer> {
  const headers = new HeaderWriter(ROWS.length);
  for (const row of ROWS) {
    headers.beginRow(row % 3);
    for (let left = row % 3; left > 0; left--) headers.append(encodeHeader('trace', `t${row}`));
  }
  const keys = slicesOf(Array.from(ROWS, (row) => (row % 4 ? Buffer.from(`key-${row}`) : null)));
  const values = slicesOf(Array.from(ROWS, (row) => Buffer.from(JSON.stringify({ row, text: 'ab'.repeat(row * 5) }))));
  return new RecordWriter({ keys, values, headers: headers.finish() }).batches(
    ROWS,
    2 ** 20,
    await codecNamed(compression),
  )[0];
}

/** With a right length and checksum, so that the damage is met by the code behind those checks. */
function resealed(batch: Buffer): Buffer {
  if (batch.length < HEADER.size) return batch;
  batch.writeInt32BE(batch.length - HEADER.leaderEpoch, HEADER.length);
  batch.writeUInt32BE(checksumOf(batch), HEADER.crc);
  return batch;
}

export const targets: Record<string, FuzzTarget> = {
  'Kafka record batches': {
    cases: 1500,
    async prepare() {
      const seeds = await Promise.all([...COMPRESSIONS, 'none', 'none'].map(seedBatch));
      return async (random) => {
        const damaged = mutateBytes(pick(seeds, random), random);
        const log = random.below(10) === 0 ? damaged : resealed(damaged);
        const { batches } = await scanLog({ topic: 't', partition: 0 }, { log, aborted: [] }, random.below(4)).catch(
          (error) => {
            // The fetcher tries again, and in the end stops with this code.
            throw isFault(error) ? new ScorelineError('KAFKA_UNAVAILABLE', error.message) : error;
          },
        );
        const prefetch = new Prefetch();
        prefetch.add(batches);
        while (!prefetch.empty) {
          const { length, keys, values, headers } = readRecords(
            prefetch.take({ records: 1 + random.below(20), bytes: 1 + random.below(900) }),
          );
          for (let row = 0; row < length; row++) [sliceAt(keys, row), sliceAt(values, row), headersAt(headers, row)];
          // A dead letter passes the headers on.
          const letters = new HeaderWriter(length);
          for (let row = 0; row < length; row++) letters.beginRow(0, headers, row);
        }
      };
    },
  },
};
