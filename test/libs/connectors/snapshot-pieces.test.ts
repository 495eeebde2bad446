import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromPieces, toPieces } from '../../../libs/connectors/index.ts';
import { SEEDED } from '../../support/index.ts';
import { chunksOf } from '../../support/snapshot-contract.ts';

const someChunks = fc.array(
  fc.uint8Array({ maxLength: 40 }).map((bytes) => Buffer.from(bytes)),
  { maxLength: 6 },
);

async function collect(buffers) {
  const all = [];
  for await (const buffer of buffers) all.push(buffer);
  return all;
}

const restore = (pieces) => collect(fromPieces(chunksOf(...pieces), Buffer.concat(pieces).length, 'It'));

test('chunks come back as they were, from pieces of any size', () =>
  fc.assert(
    fc.asyncProperty(someChunks, fc.integer({ min: 1, max: 50 }), async (chunks, size) => {
      const pieces = await collect(toPieces(chunksOf(...chunks), size));
      expect(pieces.filter(({ length }) => length === 0 || length > size)).toEqual([]);
      expect(await restore(pieces)).toEqual(chunks);
    }),
    SEEDED,
  ));

test('any flipped bit, and any lost end, is DATA_LOSS', () =>
  fc.assert(
    fc.asyncProperty(someChunks, fc.nat(), fc.nat(7), async (chunks, place, bit) => {
      const [whole] = await collect(toPieces(chunksOf(...chunks), 1000));
      const at = place % whole.length;
      await expect(restore([whole.subarray(0, at)])).rejects.toMatchObject({ code: 'DATA_LOSS' });
      whole[at] ^= 1 << bit;
      await expect(restore([whole])).rejects.toMatchObject({ code: 'DATA_LOSS' });
    }),
    SEEDED,
  ));
