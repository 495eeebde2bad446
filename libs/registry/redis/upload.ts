import type { RedisClient } from '../../redis/index.ts';
import { UPLOAD } from './scripts.ts';

/**
 * Redis is silent while it receives a command, so over a slow link one large command looks like a server that is away.
 * Large values therefore go ahead of their commit in chunks, and each chunk's reply shows that the link is alive.
 */
const CHUNK_BYTES = 2 ** 16;
/** Enough to fill a distant link, and few enough that other calls get a turn on a slow one. */
const IN_FLIGHT = 8;

/** The chunks of each value, or undefined if the values are small enough to go with the commit. */
export function chunksOf(values: readonly Buffer[]): Buffer[][] | undefined {
  if (values.reduce((bytes, value) => bytes + value.length, 0) <= CHUNK_BYTES) return undefined;
  return values.map((value) =>
    Array.from({ length: Math.ceil(value.length / CHUNK_BYTES) }, (_, chunk) =>
      value.subarray(chunk * CHUNK_BYTES, (chunk + 1) * CHUNK_BYTES),
    ),
  );
}

/** Stores the chunks in the hash `key`, numbered from 1. */
export async function upload(client: RedisClient, key: string, chunks: readonly Buffer[], freesSpace: boolean) {
  let sent = 0;
  const send = async (): Promise<void> => {
    try {
      while (sent < chunks.length) {
        const chunk = chunks[sent++];
        await client.eval(UPLOAD, 1, key, sent, chunk, Number(freesSpace));
      }
    } finally {
      // One failure stops the other senders.
      sent = chunks.length;
    }
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, send));
}
