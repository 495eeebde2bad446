import {
  fromPieces,
  retainedSnapshots,
  type SnapshotStore,
  type StoredSnapshot,
  snapshotsNamed,
  toPieces,
} from '../../connectors/index.ts';
import { hasCode, quote, Serial, unlessAborted } from '../../core/index.ts';
import type { Lease, Registry } from '../../registry/index.ts';

/** Redis serves nobody else while it stores a piece, and each piece is a commit. */
const PIECE_BYTES = 4 * 2 ** 20;

async function* untilAborted(pieces: AsyncIterable<Buffer>, signal: AbortSignal): AsyncGenerator<Buffer> {
  for await (const piece of pieces) {
    signal.throwIfAborted();
    yield piece;
  }
}

/** A header grows with the number of files, so it is stored as the first chunk, and not in the list of snapshots. */
async function* withHeader(header: unknown, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield Buffer.from(JSON.stringify({ header }));
  yield* chunks;
}

/** Undefined if the snapshot is damaged, or was replaced just now. */
async function openSnapshot(
  chunksOf: (signal: AbortSignal) => AsyncGenerator<Buffer>,
  signal: AbortSignal,
): Promise<StoredSnapshot | undefined> {
  async function* read(reading: AbortSignal): AsyncGenerator<Buffer> {
    const chunks = chunksOf(reading);
    await chunks.next();
    yield* chunks;
  }
  try {
    const { value } = await chunksOf(signal).next();
    return { header: JSON.parse(String(value)).header, read };
  } catch (error) {
    if (!hasCode(error, 'DATA_LOSS')) throw error;
    return undefined;
  }
}

/**
 * The snapshots of a stream whose source has no server to hold them. Only the holder of the lease can write, and it
 * needs one of these for as long as it holds the lease.
 */
export function registrySnapshots(
  registry: Registry,
  stream: string,
  lease: Lease,
): SnapshotStore & { clear(): Promise<void> } {
  const [stored, writes] = [registry.snapshots(stream), new Serial()];
  const what = `A snapshot of ${quote(stream)} in the registry`;
  return {
    async list(name, signal) {
      const opening = snapshotsNamed(await unlessAborted(stored.list(), signal), name).map((snapshot) =>
        openSnapshot(
          (ending) => fromPieces(untilAborted(stored.pieces(snapshot), ending), snapshot.bytes, what),
          signal,
        ),
      );
      return (await Promise.all(opening)).filter((snapshot) => snapshot !== undefined);
    },

    write: (label, header, chunks, signal) =>
      writes.run(async () => {
        const pieces = untilAborted(toPieces(withHeader(header, chunks), PIECE_BYTES), signal);
        try {
          await stored.add({ label, pieces, retain: retainedSnapshots }, lease);
        } catch (error) {
          // Its pieces may be what fills the registry. If this fails too, the next write removes them.
          await stored.sweep(lease).catch(() => {});
          throw error;
        }
      }),

    clear: () => writes.run(() => stored.clear(lease)),
  };
}
