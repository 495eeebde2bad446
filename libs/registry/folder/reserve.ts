import { randomBytes } from 'node:crypto';
import { constants } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';

const STEP_BYTES = 2 ** 18;
/** A key's entry in the manifest and a version's in its index, beside the key's own length. */
const BYTES_PER_KEY = 256;

/**
 * A file that holds room on the disk. Even a deletion writes a new index and manifest before it frees anything, so on a
 * full disk it takes this room, which every other write must leave alone.
 */
export class Reserve {
  readonly #path: string;

  constructor(root: string) {
    this.#path = join(root, 'reserve');
  }

  /** Grows the file to what a deletion needs with these keys. If the disk fills, keeps the partial file and throws. */
  async fill(keys: Iterable<string>): Promise<void> {
    let needed = 0;
    for (const key of keys) needed += BYTES_PER_KEY + key.length;
    const wanted = STEP_BYTES * (1 + Math.round(needed / STEP_BYTES));
    const file = await open(this.#path, constants.O_CREAT | constants.O_WRONLY);
    try {
      // Random, since a file system that compresses gives zeros no room.
      for (let { size } = await file.stat(); size < wanted; )
        size += (await file.write(randomBytes(wanted - size), 0, wanted - size, size)).bytesWritten;
    } finally {
      await file.close();
    }
  }

  release(): Promise<void> {
    return rm(this.#path, { force: true });
  }
}
