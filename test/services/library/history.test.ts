import { expect, test } from 'vitest';
import { loadModel } from '../../../services/library/index.ts';
import { line, payment, spending } from '../../support/api-fixtures.ts';

const near = (value: number) => expect.closeTo(value, 4);
const load = async (fitted = spending()) => loadModel((await fitted).toBytes());
const outcomes = (results) => results.map(({ prediction, error }) => prediction ?? error.code);
const coded = (code: string, text: string) => expect.objectContaining({ code, message: expect.stringContaining(text) });

test("score takes the features' values or earlier records, and otherwise throws", async () => {
  const model = await load();
  expect(model.historyFeatures.map(({ name }) => name)).toEqual(['spent', 'payments']);
  const record = payment('a', 30, 10);
  expect(() => model.score([record])).toThrow(coded('NO_HISTORY', 'createHistory'));
  const given = [30, null, undefined].map((spent) => ({ amount: 10, spent, payments: 2 }));
  expect(outcomes(model.score(given))).toEqual([near(2035), near(2005), 'NO_HISTORY']);

  const history = [payment('a', 31, 1), payment('a', 0, 20)];
  const scored = { id: 'record:0', prediction: near(2035), values: { card: 'a', spent: 30 } };
  for (const _ of [1, 2]) expect(model.score([record], { history, keep: ['card', 'spent'] })).toEqual([scored]);
  expect(outcomes(model.score([record], { history: [] }))).toEqual([near(1015)]);
  expect(() => model.score([record], { history: [payment('a', 0, 'x')] })).toThrow(coded('WRONG_TYPE', 'history[0]'));
});

test('a history is kept between calls, and takes records as they come', async () => {
  const model = await load();
  const history = model.createHistory([payment('a', 10, 2), payment('a', 0, 4)]);
  const score = (...records: object[]) => outcomes(model.score(records, { history }));
  expect(score(payment('a', 30, 8), payment('a', 20, 16))).toEqual([near(3018), near(3030)]);
  expect(score(payment('a', 31, 'x'), payment('b', 32, 2))).toEqual(['WRONG_TYPE', near(1003)]);
  // Another copy of the model has the same windows, and so can go on with the history.
  expect(outcomes((await load()).score([payment('a', 65, 32)], { history }))).toEqual([near(4074)]);
  expect(history).toMatchObject({ late: 1, size: { keys: 2, events: 6 } });
  expect(outcomes(model.score([payment('a', 66, 2)], { history: model.createHistory() }))).toEqual([near(1003)]);
});

test('a history of other windows, or one that is made up, is refused', async () => {
  const [model, other, plain] = await Promise.all([load(), load(spending(['total', 'payments'])), load(line(2))]);
  const records = [payment('a', 0, 1)];
  for (const history of [other.createHistory(), plain.createHistory()])
    expect(() => model.score(records, { history })).toThrow(coded('BAD_USAGE', 'other windows'));
  expect(() => model.score(records, { history: {} })).toThrow(coded('BAD_USAGE', 'createHistory'));
  expect(() => model.createHistory([{ card: 'a', amount: 1 }])).toThrow(coded('NULL_VALUE', 'history[0]'));
  expect(outcomes(plain.score([{ x: 1 }], { history: plain.createHistory() }))).toEqual([near(3)]);
});
