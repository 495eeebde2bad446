import fc from 'fast-check';
import { expect, test } from 'vitest';
import { javaOptionalDoubles, javaText, javaTextStarting } from '../../../../libs/importers/spark/java-objects.ts';
import { SEEDED } from '../../../support/index.ts';

const HEADER = Buffer.from([0xac, 0xed, 0, 5]);

/** As the specification of Java's object streams has it. */
function written(text: string): Buffer {
  const bytes = Buffer.from(text);
  const long = Buffer.alloc(8);
  long.writeBigUInt64BE(BigInt(bytes.length));
  const [mark, length] = bytes.length > 0xffff ? [0x7c, long] : [0x74, long.subarray(6)];
  return Buffer.concat([Buffer.from([mark]), length, bytes]);
}

// The last length ends in the bytes with which a short text starts.
test.for([5, 0xffff, 0x10000, 0x740010])(
  'finds a text of %i bytes among other fields, unless it is cut short',
  (size) => {
    const text = 'tree\n'.padEnd(size, 'x');
    const start = Buffer.concat([HEADER, written('another field'), written(text)]);
    expect(javaTextStarting(Buffer.concat([start, written('more')]), 'tree\n')?.length).toBe(size);
    expect(javaTextStarting(start.subarray(0, -1), 'tree\n')).toBeUndefined();
  },
);

test('reads an object that is one text', () => {
  expect(javaText(Buffer.concat([HEADER, written('größe')]))).toBe('größe');
  expect(javaText(Buffer.concat([HEADER, written('')]))).toBe('');
  expect(javaText(written('no header'))).toBeUndefined();
});

test('no bytes make a reader throw', () => {
  const marks = fc.constantFrom('tree\n', '\0\x02[D', 't', '|', '\0\0\0\0').map((own) => Buffer.from(own));
  const property = fc.property(fc.array(fc.oneof(marks, fc.uint8Array({ maxLength: 9 }))), (pieces) => {
    const bytes = Buffer.concat([HEADER, ...pieces]);
    for (const read of [javaText, javaOptionalDoubles, javaTextStarting])
      expect(read(bytes, 'tree\n')?.length ?? 0).toBeLessThan(bytes.length);
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});
