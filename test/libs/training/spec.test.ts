import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { parseSpec, readSpec } from '../../../libs/spec/index.ts';
import { pipelineSpecSchema } from '../../../libs/training/spec.ts';
import { folderOf } from '../formats/file-support.ts';

const SPEC = `name: café
data: { path: data.csv }
stages:
  - { type: Filter, condition: x > 0 }
  - type: Bucketizer
    inputCol: x
    outputCol: label
    splits: [-.inf, 0, .inf]
  - { type: LogisticRegression, maxIter: 10 }
tune:
  grid: { LogisticRegression.regParam: [0, 0.1] }
`;
const parse = (text) => parseSpec(text, pipelineSpecSchema, 'p.yaml').value;

test("a spec gets Spark's defaults", () => {
  const { stages, split, tune } = parse(SPEC);
  expect(stages[2]).toMatchObject({ maxIter: 10, regParam: 0, tol: 1e-6, threshold: 0.5, standardization: true });
  expect([split.test, tune.folds]).toEqual([0.2, 3]);
});

test('JSON says the same, with infinity as text', () => {
  const { raw } = parseSpec(SPEC, pipelineSpecSchema);
  const json = JSON.stringify(raw, (_, value) => (Math.abs(value) === Infinity ? String(value) : value), '\t');
  expect(parse(json)).toEqual(parse(SPEC));
});

test.each([
  ['maxIter', 'maxIters', /^p.yaml:9:33: stages\[2\] has no key "maxIters".*"maxIter"/],
  ['stages:', 'stage:', /^p.yaml:3:1: The spec has no key "stage".*"stages"/],
  ['path:', 'paths:', /^p.yaml:2:9: data has no key "paths".*"path"/],
  ['type: Bucketizer', 'type: Bucketiser', /^p.yaml:5:11: stages\[1\].type cannot be "Bucketiser".*"Bucketizer"/],
  ['type: Bucketizer', 'type: PCA', /^p.yaml:5:11: .*imported/],
  ['maxIter: 10', 'maxIter: ten', /^p.yaml:9:42: stages\[2\].maxIter must be a number, not "ten"/],
  ['maxIter: 10', 'maxIter: -1', /^p.yaml:9:42: .* must be at least 0/],
  ['0, .inf]', '1, 0]', /^p.yaml:8:5: .*splits must each be above the one before/],
  ['    outputCol: label\n', '', /^p.yaml:5:5: .*needs inputCol and outputCol/],
  ['x > 0', 'x >', /^p.yaml:4:32: stages\[0\].condition/],
  ['.regParam', '.regParm', /^p.yaml:11:11: .*no parameter of LogisticRegression.*"regParam"/],
  ['[0, 0.1]', '[0, -1]', /^p.yaml:11:44: .*must be at least 0/],
  ['inputCol: x', 'inputCol: x\n    inputCol: y', /^p.yaml:7:5: The key "inputCol" is given twice/],
  ['    inputCol', '\tinputCol', /^p.yaml:6:\d+: .*[Tt]ab/],
  ['tune:', 'publish: {}\ntune:', /^p.yaml:10:1: publish applies only with trainOn/],
  ['[0, 0.1]', '['.repeat(5000), /^p.yaml:11:\d+: over the limit of 32 levels/],
])('a mistake is located and explained: %s as %s', (right, wrong, message) => {
  expect(() => parse(SPEC.replace(right, wrong))).toThrow(message);
});

test.each([
  ['with CRLF and a mark', `\ufeff${SPEC.replaceAll('\n', '\r\n')}`],
  ['in UTF-16LE', iconv.encode(SPEC, 'utf-16le', { addBOM: true })],
  ['in UTF-16BE', iconv.encode(SPEC, 'utf-16be')],
  ['in Windows-1252', iconv.encode(SPEC, 'windows-1252')],
])('a spec saved %s reads the same', async (_, content) => {
  const { value } = await readSpec(join(folderOf({ 'p.yaml': content }), 'p.yaml'), pipelineSpecSchema);
  expect(value).toEqual(parse(SPEC));
});

test.each([
  ['in a Cyrillic code page', iconv.encode(SPEC.replace('café', 'cafe').replace('x > 0', "x = 'Москва'"), 'cp1251'), 4],
  ['in UTF-8 with a stray byte', Buffer.concat([Buffer.from(`${SPEC}# `), Buffer.of(0xe9)]), 1],
])('a spec saved %s is refused, not misread', async (_, content, line) => {
  const path = join(folderOf({ 'p.yaml': content }), 'p.yaml');
  await expect(readSpec(path, pipelineSpecSchema)).rejects.toThrow(new RegExp(`p.yaml:${line}: .*Save it as UTF-8`));
});
