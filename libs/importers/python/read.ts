import { ScorelineError } from '../../core/index.ts';
import { codecOf, decompress } from './compression.ts';
import { isPickle, unpickle } from './pickle.ts';
import { isSkops, readSkops } from './skops.ts';
import { untangle } from './untangle.ts';
import type { PyValue } from './values.ts';

/** Whether a file is a pickle, a joblib file or a skops file, or is compressed as the first two may be. */
export function isPythonFile(bytes: Buffer): boolean {
  return isPickle(bytes) || isSkops(bytes) || codecOf(bytes) !== undefined;
}

/** Reads a file as inert values. Nothing in it is called or imported. */
export async function readPython(bytes: Buffer): Promise<PyValue> {
  if (isSkops(bytes)) return readSkops(bytes);
  const codec = codecOf(bytes);
  const plain = codec ? await decompress(bytes, codec) : bytes;
  if (codec && !isPickle(plain))
    throw new ScorelineError(
      'UNSUPPORTED',
      `The file is compressed with ${codec.name}, and holds no pickle. Unpack it, or zip the model`,
    );
  return untangle(unpickle(plain), plain.length);
}
