import { mkdir, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { defineDeadLetterSink } from '../connector.ts';
import type { DeadLetterBatch, DeadLetterSink } from '../contract.ts';

const LF = 0x0a;

export function letterLines(batch: DeadLetterBatch): string {
  return batch
    .records()
    .map((record) => `${JSON.stringify(record)}\n`)
    .join('');
}

/** Appends JSON Lines. The file is opened for each batch, so it exists only once it is needed, and may be rotated. */
export function deadLetterFile(path: string): DeadLetterSink {
  return {
    async addBatch(_batchId, batch) {
      await mkdir(dirname(path), { recursive: true });
      const file = await open(path, 'a+');
      try {
        const { size } = await file.stat();
        // A crash can leave half a line. Its letter comes again, and must not be glued to it.
        const torn = size > 0 && (await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer[0] !== LF;
        const bytes = Buffer.from(`${torn ? '\n' : ''}${letterLines(batch)}`);
        // One write, where appendFile would make several, between which another scorer's letters could split a line.
        const { bytesWritten } = await file.write(bytes);
        if (bytesWritten < bytes.length) throw new Error(`${path} took only part of a write. Is the disk full?`);
        await file.datasync();
      } finally {
        await file.close();
      }
    },
  };
}

export const fileDeadLetters = defineDeadLetterSink({
  summary: 'Appends each failed record, with its id and error, to a JSON Lines file.',
  schema: z.strictObject({
    type: z.literal('file'),
    path: z.string().min(1).describe('The JSON Lines file to append to.'),
  }),
  example: { type: 'file', path: 'failed.jsonl' },
  idempotent: false,
  access: ({ path }) => ({ files: [path] }),
  locations: ({ path }) => [{ kind: 'path', name: path }],
  create: ({ path }, { baseDir }) => deadLetterFile(resolve(baseDir, path)),
});
