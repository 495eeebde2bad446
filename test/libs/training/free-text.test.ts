import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { fromRows } from '../../../libs/frame/index.ts';
import { choosePipeline } from '../../../libs/ml/index.ts';
import { planAuto } from '../../../libs/training/auto.ts';
import { fitFrame } from '../../../libs/training/fit.ts';
import { scratch } from '../../support/index.ts';
import { outcomes } from '../../support/pipelines.ts';

const random = new Random(3);
const pick = (items: string | readonly string[]): string => items[random.below(items.length)];
const some = (count: number, make: () => string, gap = ' '): string => Array.from({ length: count }, make).join(gap);
const word = (): string => some(2, () => pick(['ba', 'ko', 'mi', 'ru', 'te', 'lo', 'ne']), '');
const capitalized = (): string => word().replace(/^./, (first) => first.toUpperCase());
const rowsOf = <Row>(length: number, make: (label: number) => Row) =>
  Array.from({ length }, (_, row) => ({ ...make(row % 2), label: row % 2 }));

const DESCRIPTIONS = Array.from({ length: 30 }, () => some(8, word));

test.each([
  ['review', true, () => `${capitalized()} ${some(9, word)}.`],
  ['query', true, () => some(4, word)],
  ['headline', true, () => some(8, capitalized)],
  ['comment', true, () => some(14, () => pick('这个电影很好看不错差太慢了'), '')],
  ['passenger', false, () => `${capitalized()}, Mrs. ${some(2, capitalized)} (${capitalized()})`],
  ['customerName', false, () => some(4, word)],
  ['person', false, () => some(3, () => pick('王李张刘陈伟芳娜敏静'), '')],
  [
    'location',
    false,
    () => `${random.below(999)} ${some(2, capitalized)} Street, ${capitalized()} ${random.below(99_999)}`,
  ],
  ['contact', false, () => `${word()}.${word()}@${word()}.com`],
  ['token', false, () => some(5, () => random.uint32().toString(16))],
  ['category', false, () => pick(DESCRIPTIONS)],
])('whether %s is read as free text: %s', (name, isText, make) => {
  const { stages } = choosePipeline(fromRows(rowsOf(300, () => ({ [name]: make(), x: random.next() }))), 'label');
  expect(stages.some(({ type }) => type === 'RegexTokenizer')).toBe(isText);
});

async function learned(rows: readonly object[], label = 'label') {
  const path = join(scratch(), 'rows.jsonl');
  writeFileSync(path, rows.map((row) => JSON.stringify(row)).join('\n'));
  const { spec, frame } = await planAuto({ name: 'text', data: { path }, label }, {});
  const { model } = await fitFrame(spec, frame);
  return { model, learner: spec.stages.at(-1).type, metrics: model.details.evaluation.metrics };
}

test('text alone gets a linear model, which reads emoji and takes a missing text', async () => {
  const { model, learner, metrics } = await learned(
    rowsOf(300, (label) => ({ text: some(6, word) + ['😞', '😀'][label] })),
  );
  expect([learner, metrics.areaUnderROC > 0.99]).toEqual(['LogisticRegression', true]);
  const [happy, missing] = outcomes(model, [{ text: 'so😀' }, { text: null }]);
  expect([happy.prediction, missing.probability.length]).toEqual([1, 2]);
});

test('a quantity is learned from text too', async () => {
  const rows = rowsOf(400, (label) => ({
    text: `${some(6, word)} ${['cheap', 'dear'][label]}`,
    price: 1000 * label + random.next(),
  }));
  const { learner, metrics } = await learned(
    rows.map(({ text, price }) => ({ text, price })),
    'price',
  );
  expect([learner, metrics.r2 > 0.5]).toEqual(['LinearRegression', true]);
});

test('beside other features, a trial chooses trees for an interaction, and a linear model for many rare words', async () => {
  const crossed = rowsOf(300, (label) => {
    const x = random.gaussian();
    return { note: some(7, word), x: Math.sign(x) + x / 9, y: Math.sign(x) * (label - 0.5) };
  });
  const worded = rowsOf(300, (label) => ({
    note: some(8, () => word() + ['s', 'd'][label] + pick('aeiou')),
    x: random.next() < 0.1 ? null : random.gaussian(),
    color: pick(['red', 'blue']),
    flag: random.next() < 0.5,
  }));
  const results = [await learned(crossed), await learned(worded)];
  expect(results.map(({ learner }) => learner)).toEqual(['XGBoostClassifier', 'LogisticRegression']);
  for (const { metrics } of results) expect(metrics.areaUnderROC).toBeGreaterThan(0.95);
});
