import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../../support/index.ts';

/** The files that no longer compile, in a copy of the source where `file` has `after` in place of `before`. */
function filesBrokenBy(file: string, before: string, after: string): string[] {
  const copy = scratch();
  for (const entry of ['libs', 'services', 'package.json', 'tsconfig.json'])
    cpSync(join(ROOT, entry), join(copy, entry), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const source = readFileSync(join(copy, file), 'utf8');
  expect(source).toContain(before);
  writeFileSync(join(copy, file), source.replace(before, after));

  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const { stdout } = spawnSync(process.execPath, [tsc, '--noEmit', '--pretty', 'false'], {
    cwd: copy,
    encoding: 'utf8',
  });
  expect(stdout, 'The copy must lack no module').not.toContain('TS2307');
  return [...new Set([...stdout.matchAll(/^(\S+)\(\d+,\d+\): error /gm)].map(([, path]) => path))];
}

const COLUMNS = 'libs/frame/column.ts';

/** Code that must handle every kind of column. The rest accepts the kinds that it names, and refuses others. */
const COVERS_EVERY_KIND = [
  COLUMNS,
  'libs/frame/concat.ts',
  'libs/frame/size.ts',
  'libs/frame/take.ts',
  'libs/frame/values.ts',
  'libs/sql/types.ts',
  'libs/ml/artifact/self-check.ts',
  'libs/ml/fitting/split.ts',
  'libs/ml/pipeline/signature.ts',
  'libs/ml/pipeline/vector-sizes.ts',
  'libs/ml/stages/cleaning/drop-null.ts',
  'libs/formats/avro/column-writer.ts',
  'libs/formats/avro/derive.ts',
  'libs/formats/csv/encode.ts',
  'libs/formats/json/encode.ts',
  'libs/importers/spark/features.ts',
];

test.each([
  ['has a storage of its own', "{ readonly type: 'tokens'; readonly starts: Int32Array; readonly tokens: string[] }"],
  [
    'has every field of a numeric column',
    "(Omit<NumberColumn, 'type'> & { readonly type: 'weights'; readonly values: Float64Array })",
  ],
])('a new kind of column that %s is a compile error wherever it must be handled', (_, kind) => {
  const broken = filesBrokenBy(COLUMNS, 'export type Column =', `export type Column = ${kind} |`);
  expect(broken).toEqual(expect.arrayContaining(COVERS_EVERY_KIND));
});

test('a new kind of vector part is a compile error in every kernel, even with every field of a one-hot part', () => {
  const part = "(Omit<OneHotPart, 'kind'> & { readonly kind: 'banded'; readonly starts: Int32Array })";
  expect(filesBrokenBy(COLUMNS, 'export type VectorPart =', `export type VectorPart = ${part} |`)).toEqual(
    expect.arrayContaining([
      'libs/frame/concat.ts',
      'libs/frame/size.ts',
      'libs/frame/take.ts',
      'libs/frame/vector.ts',
      'libs/ml/artifact/self-check.ts',
      'libs/ml/math/clusters.ts',
      'libs/ml/math/moments.ts',
      'libs/ml/math/products.ts',
      'libs/ml/math/row-norms.ts',
      'libs/ml/pipeline/vector-sizes.ts',
      'libs/ml/stages/features/rescale.ts',
      'libs/ml/stages/features/slicing.ts',
      'libs/ml/trees/scoring/kernel.ts',
      'libs/ml/trees/training/binning.ts',
    ]),
  );
});

test('a new numeric type is a compile error wherever numbers are read or shown', () => {
  expect(filesBrokenBy(COLUMNS, 'NUMERIC_TYPES = [', "NUMERIC_TYPES = ['duration', ")).toEqual(
    expect.arrayContaining([
      COLUMNS,
      'libs/frame/convert.ts',
      'libs/frame/values.ts',
      'libs/sql/types.ts',
      'libs/ml/stages/features/categories.ts',
    ]),
  );
});

test('a new score is a compile error wherever the scores are listed', () => {
  const start = 'export interface Scores {';
  expect(filesBrokenBy('libs/frame/scores.ts', start, `${start} readonly contributions?: VectorColumn;`)).toEqual(
    expect.arrayContaining(['libs/frame/scores.ts', 'libs/frame/output.ts', 'libs/formats/avro/derive.ts']),
  );
});
