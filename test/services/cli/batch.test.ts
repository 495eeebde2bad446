import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { makeScratch } from '../../../deploy/local/index.ts';
import { jsonLines, ROOT, scoreline } from '../../support/index.ts';

const PENGUINS = join(ROOT, 'examples/penguins.csv');
const { path: cwd, remove } = makeScratch();
afterAll(remove);

const run = (...args) => scoreline(args, { cwd });
const write = (name, text) => writeFileSync(join(cwd, name), text);

async function json(...args) {
  const { status, stdout, stderr } = await run(...args, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

// y is 2x + 1, and `side` is whether x is above 9. The file has no header.
const line = (x) => `${x};${2 * x + 1};${x > 9 ? 'high' : 'low'}\n`;
const SPEC = `name: line
data: { path: line.txt, columns: [x, y, side] }
stages:
  - { type: Filter, condition: x < 20, trainOnly: true }
  - { type: WithColumn, columns: { half: x / 2 } }
  - { type: VectorAssembler, inputCols: [half], outputCol: features }
  - { type: LinearRegression, labelCol: y }
tune:
  grid: { LinearRegression.regParam: [5, 0, 1] }
split: { test: 0.25, seed: 3 }
`;

beforeAll(() => {
  write('line.txt', Array.from({ length: 24 }, (_, x) => line(x)).join(''));
  write('line.yaml', SPEC);
});

test('describe gives types, nulls, ranges and correlations', async () => {
  write('d.csv', 'x,cube,word\n1,1,a\n2,8,a\n3,27,\n,64,b\n');
  const { rows, columns, correlation } = await json('describe', 'd.csv', '--corr', 'spearman');
  expect(rows).toBe(4);
  expect(columns[0]).toEqual({ name: 'x', type: 'long', nulls: 1, distinct: 3, min: 1, max: 3, mean: 2, stddev: 1 });
  expect(columns[2]).toEqual({ name: 'word', type: 'string', nulls: 1, distinct: 2, top: 'a' });
  expect(correlation.columns).toEqual(['x', 'cube']);
  expect(correlation.matrix[0][1]).toBeCloseTo(1, 12);
});

describe('a spec', { shuffle: false }, () => {
  test('is tuned and trained, counting the rows that pass its filter', async () => {
    const { name, version, rows, metrics } = await json('train', 'line.yaml');
    expect([name, version, rows.read, rows.train + rows.test]).toEqual(['line', 1, 24, 20]);
    // Only the grid's unpenalised point fits the line exactly.
    expect(metrics.rmse).toBeLessThan(1e-9);
  });

  test('scores a record a line, in order, with an error in the place of a bad row', async () => {
    write('new.txt', '100;0;low\nabc;0;low\n2.5;0;low\n');
    const { status, stdout, stderr } = await run('score', 'line', 'new.txt', '--keep', 'half');
    const scored = (row, prediction, half) => ({
      ...{ id: `new.txt:${row}`, model: 'line', version: 1 },
      ...{ prediction: expect.closeTo(prediction, 9), values: { half } },
    });
    expect(jsonLines(stdout)).toEqual([
      scored(1, 201, 50),
      { id: 'new.txt:2', error: { code: 'WRONG_TYPE', message: expect.stringMatching(/line 2: "x" is "abc"/) } },
      scored(3, 6, 1.25),
    ]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/1 row has an error/)]);
  });

  test('is evaluated on the rows that pass its filter', async () => {
    write('off.txt', '1;6;low\n2;1;low\n50;0;high\n');
    const { rows, metrics } = await json('evaluate', 'line', 'off.txt');
    expect([rows, metrics.mae, metrics.mse]).toEqual([2, expect.closeTo(3.5, 9), expect.closeTo(12.5, 9)]);
  });

  test('prepares the two sides of its split, which together are the cleaned rows', async () => {
    await json('prepare', 'line.yaml', '--out', 'a', '--split', 'train', '--files', '3', '--keep', 'half');
    await json('prepare', 'line.yaml', '--out', 'b', '--split', 'test', '--as', 'jsonl');
    const texts = (folder) =>
      readdirSync(join(cwd, folder)).map((name) => readFileSync(join(cwd, folder, name), 'utf8'));
    const files = texts('a').map((text) => text.trim().split('\n'));
    expect(files.map(([header]) => header)).toEqual(['half', 'half', 'half']);
    const halves = [
      ...files.flatMap((lines) => lines.slice(1).map(Number)),
      ...jsonLines(texts('b')[0]).map(({ half }) => half),
    ];
    expect(halves.sort((a, b) => a - b)).toEqual(Array.from({ length: 20 }, (_, x) => x / 2));
  });
});

test('with no spec, train chooses one that beats the baseline, and that trains the same model again', async () => {
  const { status, stdout, stderr } = await run('train', PENGUINS, '--label', 'species');
  expect(status, stderr).toBe(0);
  const [ours, baseline] = /accuracy\s+([\d.]+)\s+([\d.]+)/.exec(stdout).slice(1).map(Number);
  expect(ours).toBeGreaterThan(0.95);
  expect(baseline).toBeLessThan(0.6);
  expect(parse(readFileSync(join(cwd, 'penguins.yaml'), 'utf8')).stages.at(-1).type).toBe('XGBoostClassifier');
  const again = await json('train', 'penguins.yaml');
  expect([again.version, again.metrics.accuracy]).toEqual([2, expect.closeTo(ours, 3)]);
});

test.each([
  ['a misspelt key', SPEC.replace('labelCol', 'labelKol'), /bad.yaml:7:31: .*"labelCol"/],
  ['a missing column', SPEC.replace('[half]', '[halve]'), /no column "halve"/],
  [
    'a stage that does not fit',
    SPEC.replace('[half]', '[side]'),
    /bad.yaml:6:5: Stage 3 \(VectorAssembler\).*StringIndexer/,
  ],
])('%s is one message and status 2, and publishes nothing', async (_, spec, message) => {
  write('bad.yaml', spec);
  const { status, stdout, stderr } = await run('train', 'bad.yaml', '--name', 'bad', '--registry', 'untouched');
  expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(
    existsSync(join(cwd, 'untouched')) ? readdirSync(join(cwd, 'untouched'), { recursive: true }).join() : '',
  ).not.toMatch(/bad/);
});
