/* A folder of cases as one file. The pickles are much alike, so one stream is a third of the size of a zip. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync } from 'node:zlib';
import { scratch } from '../../../support/index.ts';

/** The releases whose cases are kept for `npm test`. `RECORD=1 npm run test:parity` renews them. */
export const RECORDED_PEERS = ['sklearn-0.22', 'sklearn-1.3', 'sklearn-1.9'];

const pathOf = (peer: string): string => join(import.meta.dirname, `recorded/${peer}.json.br`);

export function record(peer: string, folder: string): void {
  const files = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'latin1')]);
  writeFileSync(pathOf(peer), brotliCompressSync(JSON.stringify(files)));
}

export function unpack(peer: string): string {
  const folder = scratch();
  const files = JSON.parse(brotliDecompressSync(readFileSync(pathOf(peer))).toString());
  for (const [name, content] of files) writeFileSync(join(folder, name), content, 'latin1');
  return folder;
}
