import { ScorelineError } from '../../core/index.ts';
import { compressionOf, decompress } from './compression.ts';
import { isPickle, unpickle } from './pickle.ts';
import { untangle } from './untangle.ts';
import type { PyValue } from './values.ts';

/** Whether a file is a pickle or a joblib file, or is compressed as one may be. */
export function isPythonFile(bytes: Buffer): boolean {
  return isPickle(bytes) || compressionOf(bytes) !== undefined;
}

/** Reads a file as inert values. Nothing in it is called or imported. */
export async function readPython(bytes: Buffer): Promise<PyValue> {
  const compression = compressionOf(bytes);
  const plain = await decompress(bytes);
  if (compression && !isPickle(plain))
    throw new ScorelineError('UNSUPPORTED', `The file is compressed with ${compression}. Unpack it, or zip the model`);
  return untangle(unpickle(plain), plain.length);
}
