import fc from 'fast-check';
import snappy from 'snappyjs';
import { expect, test } from 'vitest';
import { decompressSnappy } from '../../../../../libs/formats/index.ts';
import { SEEDED } from '../../../../support/index.ts';

test('it reads what another implementation wrote, and a result outlives later calls', () => {
  const content = fc.tuple(fc.uint8Array(), fc.nat(500)).map(([part, times]) => Buffer.concat(Array(times).fill(part)));
  fc.assert(
    fc.property(fc.array(content), (contents) => {
      const read = contents.map((bytes) => decompressSnappy(snappy.compress(bytes), bytes.length));
      return read.every((bytes, index) => bytes.equals(contents[index]));
    }),
    SEEDED,
  );
});

test('it reads a block of 20 MB', () => {
  const bytes = Buffer.alloc(20e6, 'a large block');
  expect(decompressSnappy(snappy.compress(bytes), bytes.length).equals(bytes)).toBe(true);
});

test('a block that is one byte over the limit is refused', () => {
  expect(() => decompressSnappy(snappy.compress(Buffer.alloc(101)), 100)).toThrow(
    expect.objectContaining({ code: 'ERR_BUFFER_TOO_LARGE', message: expect.stringMatching(/101 .* at most 100/) }),
  );
});

test.for([
  ['no bytes', ''],
  ['a length that its size cannot reach', '80c2d72f0000'],
  ['fewer bytes than it states', '080061'],
  ['more bytes than it states', '01046162'],
  ['a literal that is cut short', '081c61'],
  ['a literal whose length overflows', '08fcfaffffff0000'],
  ['a copy from before its start', '05006101ff'],
  ['a copy from offset zero', '0500610100'],
])('a block with %s is refused', ([, hex]) => {
  expect(() => decompressSnappy(Buffer.from(hex, 'hex'), 2 ** 30)).toThrow();
});
