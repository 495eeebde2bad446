import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FILE_LIMITS, openData } from '../../../../../libs/formats/index.ts';
import { toRows, Verdicts } from '../../../../../libs/frame/index.ts';
import { SEEDED } from '../../../../support/index.ts';
import { folderOf } from '../../file-support.ts';

const MIB = 2 ** 20;
const LIMIT = FILE_LIMITS.recordBytes.max;

/** For each row, its place and its value of `field`, or its error code. */
async function outcomes(name, content, field = 'n') {
  const data = await openData({ path: join(folderOf({ [name]: content }), name) });
  const [fields, found] = [[{ name: field }], []];
  for await (const batch of data.batches()) {
    const verdicts = new Verdicts(batch.length);
    for (const [row, values] of toRows(await batch.decode(fields, verdicts)).entries())
      found.push([Number(batch.place(row).split(' ').at(-1)), verdicts.failure(row)?.code ?? values[field]]);
  }
  return found;
}

const json = (n, s) => `{"n":${n},"s":"${s}"}`;

test.for([
  ['a.csv', (s) => `n,s\n1,a\n2,${s}\n3,c\n`],
  ['crlf.csv', (s) => `n,s\r\n1,a\r\n2,"${s}"\r\n3,c`],
  ['a.jsonl', (s) => `\n${json(1, 'a')}\n${json(2, s)}\n${json(3, 'c')}\n`],
  ['a.json', (s) => `[\n${json(1, 'a')},\n${json(2, `\\"}]${s}`)},\n${json(3, 'c')}]`],
])('a record of %s that is over the limit fails alone', async ([name, text]) => {
  expect(await outcomes(name, text('x'.repeat(LIMIT + 2 * MIB)))).toEqual([
    [2, 1],
    [3, 'RECORD_TOO_LARGE'],
    [4, 3],
  ]);
});

test('the limit is exact, even for a last line with no break', async () => {
  const line = (bytes) => json(1, 'x'.repeat(bytes - json(1, '').length));
  expect(await outcomes('a.jsonl', `${json(0, '')}\n${line(LIMIT)}\n${line(LIMIT + 1)}`)).toEqual([
    [1, 0],
    [2, 1],
    [3, 'RECORD_TOO_LARGE'],
  ]);
});

test('a compression bomb is given up at its limit', async () => {
  const filler = new Array(FILE_LIMITS.skippedBytes.max / MIB + 1).fill(gzipSync('x'.repeat(MIB)));
  const bomb = Buffer.concat([gzipSync('{"n":1}\n{"s":"'), ...filler]);
  await expect(outcomes('a.jsonl.gz', bomb)).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('a.jsonl.gz'),
  });
});

test('JSON gives the same records and lines wherever a piece of the file ends', async () => {
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'a"\\{}[],\né') }), { minLength: 1, maxLength: 3 });
  const layouts = fc.constantFrom(
    ['[', ',\n', ']'],
    ['[', ',\r\n', ']'],
    ['', '\n', ''],
    ['', '\r\n', ''],
    ['', '\r', ''],
  );
  const property = fc.asyncProperty(texts, layouts, fc.nat(), async (values, [open, between, close], cut) => {
    const tail = between + values.map((s) => JSON.stringify({ s })).join(between) + close;
    const head = `${open}{"s":"0"}${between}{"s":"1","pad":"`;
    const padding = 'x'.repeat(MIB - head.length - 2 - (cut % tail.length));
    expect(await outcomes('a.json', `${head}${padding}"}${tail}`, 's')).toEqual(
      ['0', '1', ...values].map((s, row) => [row + 1, s]),
    );
  });
  await fc.assert(property, { ...SEEDED, numRuns: 80 });
});

test('short rows under a wide header are not padded all at once', async () => {
  const header = Array.from({ length: 1000 }, (_, column) => `c${column}`).join();
  const content = `${header}\n${`${'1,'.repeat(999)}1\n`.repeat(200)}${'1\n'.repeat(30_000)}`;
  const data = await openData({ path: folderOf({ 'a.csv': content }) });
  const lengths = [];
  for await (const { length } of data.batches()) lengths.push(length);
  expect(lengths.reduce((sum, length) => sum + length)).toBe(30_200);
  expect(Math.max(...lengths)).toBeLessThan(3000);
});
