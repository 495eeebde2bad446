import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isSkops, readPython } from '../../../../libs/importers/python/index.ts';
import { unpackRecorded, zipOf } from '../support.ts';
import { expectFilesRead, RECORDED_PEERS } from './support.ts';

test.for(RECORDED_PEERS)('every format that Python wrote beside %s is read alike', async (peer) => {
  await expectFilesRead(await unpackRecorded(`files-${peer}`));
});

test('a file that is cut short is refused as that, in every format', async () => {
  const folder = await unpackRecorded('files-sklearn-1.9');
  const codecs = ['zlib', 'gzip', 'bz2', 'lzma', 'xz', 'lz4'].map((codec) => `joblib.${codec}`);
  for (const format of ['0.pkl', '2.pkl', '5.pkl', 'joblib', ...codecs]) {
    const bytes = readFileSync(join(folder, `values.${format}`));
    for (const length of [20, bytes.length >> 1, bytes.length - 6])
      await expect(readPython(bytes.subarray(0, length)), `${format} at ${length}`).rejects.toThrow(/cut short/);
  }
});

test('a changed byte in a compressed file is noticed', async () => {
  const folder = await unpackRecorded('files-sklearn-1.9');
  for (const codec of ['zlib', 'gzip', 'bz2', 'xz']) {
    const bytes = readFileSync(join(folder, `values.joblib.${codec}`));
    bytes[bytes.length >> 1] ^= 1;
    await expect(readPython(bytes), codec).rejects.toMatchObject({ code: 'BAD_FILE' });
  }
});

test('a skops file is told from other zips', () => {
  expect(isSkops(zipOf({ '1.npy': '', 'schema.json': '{}' }))).toBe(true);
  expect(isSkops(zipOf({ 'model.pkl': '', 'docs/schema.json': '{}' }))).toBe(false);
});
