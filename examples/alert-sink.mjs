// A sink of one's own, for alerts.stream.yaml. It writes a file for each record.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

export default function alertSink({ folder }) {
  return {
    open: () => mkdir(folder, { recursive: true }),

    // If this throws, it is called again. After a crash, too, a record can come a second time, in another batch.
    // So each write is keyed by the record's id, as an upsert into a database would be, and a repeat changes nothing.
    async addBatch(_batchId, batch) {
      for (const { id, date, volume } of batch.records())
        await writeFile(join(folder, `${encodeURIComponent(id)}.txt`), `${volume} shares were traded on ${date}\n`);
    },
  };
}
