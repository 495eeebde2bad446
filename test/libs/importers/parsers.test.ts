import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ScorelineError } from '../../../libs/core/index.ts';
import { importModel } from '../../../libs/importers/index.ts';
import { parseUbjson } from '../../../libs/importers/xgboost/ubjson.ts';
import { SEEDED } from '../../support/index.ts';
import { answers, casesIn, unpackRecorded } from './support.ts';

function ubjson(value, counted: boolean): Buffer {
  const join = (...parts) => Buffer.concat(parts.flat(2).map((part) => Buffer.from(part)));
  const bigEndian = (array) => Buffer.from(array.buffer).reverse();
  const size = (count: number) => join('L', bigEndian(BigInt64Array.of(BigInt(count))));
  const text = (string: string) => join(size(Buffer.byteLength(string)), string);
  const wrap = ([open, close], items) =>
    counted ? join(open, '#', size(items.length), items) : join(open, items, close);
  if (value === null || typeof value === 'boolean') return join({ null: 'Z', true: 'T', false: 'F' }[String(value)]);
  if (typeof value === 'number') return join('D', bigEndian(Float64Array.of(value)));
  if (typeof value === 'string') return join('S', text(value));
  if (Array.isArray(value))
    return wrap(
      '[]',
      value.map((item) => ubjson(item, counted)),
    );
  return wrap(
    '{}',
    Object.entries(value).map(([key, item]) => [text(key), ubjson(item, counted)]),
  );
}

test('UBJSON gives back any JSON value, and refuses any part of one', () => {
  const property = fc.property(
    fc.jsonValue({ stringUnit: 'grapheme' }),
    fc.boolean(),
    fc.nat(),
    (value, counted, cut) => {
      const bytes = ubjson(value, counted);
      expect(parseUbjson(bytes)).toEqual(value);
      expect(() => parseUbjson(bytes.subarray(0, cut % bytes.length))).toThrow('cut short');
    },
  );
  fc.assert(property, SEEDED);
});

test('UBJSON limits its nesting, and believes no length that the file cannot fill', () => {
  expect(() => parseUbjson(Buffer.alloc(100_000, '['))).toThrow('nesting');
  expect(() => parseUbjson(Buffer.from('[$d#l\x7f\x7f\x7f\x7f'))).toThrow('cut short');
});

const FILES = [
  ['xgboost-3', 'category-sets'],
  ['xgboost-3', 'category-sets-ubjson'],
  ['lightgbm', 'category-codes'],
  ['spark-4', 'bare-gbt'],
];

async function recorded([peer, name]: string[]) {
  const folder = await unpackRecorded(peer);
  const { file, rows, options } = casesIn(folder).find((own) => own.name === name);
  const path = join(folder, file);
  const score = (bytes: Buffer) => {
    writeFileSync(path, bytes);
    return importModel(path, options).then(
      (model) => answers(model, rows),
      (error) => expect(error).toBeInstanceOf(ScorelineError) && undefined,
    );
  };
  return { bytes: readFileSync(path), score };
}

test.for(FILES)('%s %s, cut anywhere, is refused or has lost nothing', async (file) => {
  const { bytes, score } = await recorded(file);
  const whole = await score(bytes);
  expect(whole).toBeDefined();
  const property = fc.asyncProperty(fc.noBias(fc.nat(bytes.length - 1)), async (length) => {
    expect([undefined, whole]).toContainEqual(await score(bytes.subarray(0, length)));
  });
  await fc.assert(property, { ...SEEDED, numRuns: 50 });
});

test.for(FILES.slice(0, 3))('%s %s, with bytes changed, is refused or still gives numbers', async (file) => {
  const { bytes, score } = await recorded(file);
  const edit = fc.tuple(fc.noBias(fc.nat(bytes.length - 1)), fc.constantFrom(...Buffer.from('0123456789-e \0\x7f')));
  const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
    const changed = Buffer.from(bytes);
    for (const [at, byte] of edits) changed[at] = byte;
    for (const answer of (await score(changed)) ?? []) expect(answer.prediction).not.toBeNaN();
  });
  await fc.assert(property, { ...SEEDED, numRuns: 100 });
});
