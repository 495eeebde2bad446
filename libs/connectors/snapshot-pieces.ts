/* What every snapshot store shares: how chunks of any size become pieces of a bounded size, and which snapshots are kept. */
import { crc32 } from 'node:zlib';
import { groupBy, ScorelineError } from '../core/index.ts';
import { CONNECTOR_LIMITS } from './limits.ts';
import type { SnapshotName } from './log.ts';

/** Before each chunk: its length, and the CRC-32 of all the chunks up to its end. */
const PREFIX_BYTES = 8;
/** In place of a length, after the last chunk. */
const END = 0xffff_ffff;
const KEPT_OF_EACH_NAME = 2;

export function damagedSnapshot(what: string, problem: string): ScorelineError {
  return new ScorelineError('DATA_LOSS', `${what} ${problem}.`);
}

function prefixOf(length: number, checksum: number): Buffer {
  const prefix = Buffer.allocUnsafe(PREFIX_BYTES);
  prefix.writeUInt32BE(length, 0);
  prefix.writeUInt32BE(checksum, 4);
  return prefix;
}

/** An empty buffer may have no memory behind it, and zlib then starts the checksum again. */
const extend = (checksum: number, bytes: Buffer): number => (bytes.length > 0 ? crc32(bytes, checksum) : checksum);

async function* framed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const chunk of chunks) {
    checksum = extend(checksum, chunk);
    yield prefixOf(chunk.length, checksum);
    yield chunk;
  }
  yield prefixOf(END, checksum);
}

/** The chunks end to end, in pieces of `size` bytes but for the last. A chunk is copied before the next is asked for. */
export async function* toPieces(chunks: AsyncIterable<Buffer>, size: number): AsyncGenerator<Buffer> {
  let [piece, filled] = [Buffer.allocUnsafe(size), 0];
  for await (const bytes of framed(chunks)) {
    for (let at = 0; at < bytes.length; ) {
      if (filled === size) {
        yield piece;
        [piece, filled] = [Buffer.allocUnsafe(size), 0];
      }
      const copied = bytes.copy(piece, filled, at);
      at += copied;
      filled += copied;
    }
  }
  yield piece.subarray(0, filled);
}

/**
 * The chunks again, however the pieces were cut. Each is verified before it is given, and starts its own memory, so that
 * a typed array can view it. `bytes` is the size of all the pieces, and `what` names the snapshot in a message.
 */
export async function* fromPieces(pieces: AsyncIterable<Buffer>, bytes: number, what: string): AsyncGenerator<Buffer> {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  let [target, filled, checksum] = [prefix, 0, 0];
  for await (const piece of pieces) {
    for (let at = 0; ; ) {
      const copied = piece.copy(target, filled, at);
      at += copied;
      filled += copied;
      if (filled < target.length) break;
      filled = 0;
      const length = prefix.readUInt32BE(0);
      if (target === prefix && length !== END) {
        if (length > bytes) throw damagedSnapshot(what, 'is damaged');
        target = Buffer.allocUnsafeSlow(length);
        continue;
      }
      if (length !== END) checksum = extend(checksum, target);
      if (checksum !== prefix.readUInt32BE(4)) throw damagedSnapshot(what, 'fails its checksum');
      if (length === END) return;
      yield target;
      target = prefix;
    }
  }
  throw damagedSnapshot(what, 'is cut short');
}

/** Of a stream's finished snapshots, newest first, those that are still of use. */
export function retainedSnapshots<T extends SnapshotName>(newestFirst: readonly T[]): T[] {
  const byWindows = [...groupBy(newestFirst, ({ windows }) => windows).values()];
  const kept = new Set(
    byWindows
      .slice(0, CONNECTOR_LIMITS.snapshotWindows.max)
      .flatMap((ofWindows) => [...groupBy(ofWindows, ({ shard }) => shard).values()])
      .flatMap((ofName) => ofName.slice(0, KEPT_OF_EACH_NAME)),
  );
  return newestFirst.filter((snapshot) => kept.has(snapshot));
}

export function snapshotsNamed<T extends SnapshotName>(snapshots: readonly T[], name: SnapshotName): T[] {
  return snapshots.filter(({ windows, shard }) => windows === name.windows && shard === name.shard);
}
