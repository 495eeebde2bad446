import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { compileCondition, isNeverTrue, missingSlotIn } from '../../../libs/sql/index.ts';
import { SEEDED } from '../../support/index.ts';

const DOMAINS = new Map([
  ['_score', { range: [0, 1] }],
  ['prediction', { values: [0, 1] }],
  ['predictedlabel', { values: ['fair', 'fraud'] }],
  ['probability', { range: [0, 1], slots: 2 }],
]);

test.for([
  '_score > 80',
  '_score > 1',
  '_score < -0.5 or prediction = 2',
  '_score > 0.9 and amount > 5 and _score < 0.2',
  '_score between 0.9 and 0.8',
  'not (_score >= 0)',
  "predictedLabel = 'Fraud'",
  "predictedLabel in ('yes', 'true') and length(name) > 2",
  'probability[1] > 1.5',
  'amount > 100 and amount < 50',
  'amount = null',
  '1 = 2',
])('%s is never true', (text) => expect(isNeverTrue(text, DOMAINS)).toBe(true));

test.for([
  '_score >= 1',
  '_score > 0.999999 and _score < 1',
  '_score * 100 > 80',
  '_score > 80 or amount > 5',
  'probability[0] > 0.6 and probability[1] < 0.4',
  "lower(predictedLabel) = 'fraud'",
  "prediction = '1'",
  "name > 'a' and name < 'b'",
  'amount > 1 and amount < 2',
  'amount is null',
  'amount > other',
  'tags[3] = 7',
  'flag',
  'flag = true',
  'amount = 9007199254740993 and amount <> 9007199254740992',
])('%s may be true', (text) => expect(isNeverTrue(text, DOMAINS)).toBe(false));

test('a whole vector cannot be compared', () => {
  expect(() => isNeverTrue('probability > 0.8', DOMAINS)).toThrow('Pick one slot');
});

test('a slot that the vector lacks is found, wherever it is used', () => {
  expect(
    ['100 * probability[2] > 10', 'probability[-1] > 0', 'probability[1] > tags[2]'].map((text) =>
      missingSlotIn(text, DOMAINS),
    ),
  ).toEqual(['probability[2]', 'probability[-1]', undefined]);
});

test('a condition that some row meets is never called impossible, and on one column the converse holds too', () => {
  const constant = fc.constantFrom(-1, 0, 0.25, 0.5, 1, 2);
  const conditionOn = (...names) =>
    fc.letrec((tie) => ({
      test: fc
        .tuple(fc.constantFrom(...names), fc.constantFrom('<', '<=', '=', '<>', '>', '>='), constant)
        .map((parts) => parts.join(' ')),
      any: fc.oneof(
        { maxDepth: 3 },
        tie('test'),
        fc.tuple(tie('any'), fc.constantFrom('and', 'and', 'or'), tie('any')).map((parts) => `(${parts.join(' ')})`),
        tie('any').map((inner) => `(not ${inner})`),
      ),
    })).any;
  const eighths = (from, count) => Array.from({ length: count }, (_, step) => from + step / 8);
  const frame = fromRows(eighths(0, 9).flatMap((_score) => eighths(-2, 40).map((amount) => ({ _score, amount }))));
  const isMet = (text) => {
    const verdicts = new Verdicts(frame.length);
    compileCondition(text).filter(frame, verdicts);
    return verdicts.live > 0;
  };
  fc.assert(
    fc.property(conditionOn('_score', 'amount'), conditionOn('_score'), (mixed, single) => {
      if (isMet(mixed)) expect(isNeverTrue(mixed, DOMAINS)).toBe(false);
      expect(isNeverTrue(single, DOMAINS)).toBe(!isMet(single));
    }),
    SEEDED,
  );
});
