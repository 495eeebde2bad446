import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ScorelineError } from '../../../libs/core/index.ts';
import { denseVector, fromRows, Verdicts, valueAt } from '../../../libs/frame/index.ts';
import { compileCondition, compileExpression, FUNCTION_NAMES } from '../../../libs/sql/index.ts';
import { SEEDED } from '../../support/index.ts';
import { awkwardTable } from '../ml/spark/tables.ts';

const { rows, types } = awkwardTable(20);
const frame = fromRows(
  rows,
  Object.entries(types).map(([name, type]) => ({ name, type })),
);

function valuesOf(text, batch = frame) {
  const verdicts = new Verdicts(batch.length);
  const column = compileExpression(text).evaluate(batch, verdicts);
  return Array.from({ length: batch.length }, (_, row) => verdicts.failure(row)?.code ?? valueAt(column, row));
}

/** The values, or undefined for an expression that is refused as it should be: with a code. */
function attempt(text) {
  try {
    return valuesOf(text);
  } catch (error) {
    if (!(error instanceof ScorelineError)) throw error;
    return undefined;
  }
}

const LEAVES = [...'xynksbdt', 'digits', 'stamp', 'null', '2', '-1', '0.50', "'a'", "'yyyy'", "''"];
const NESTED = ['array(n, k)', "split(s, '')", "map('a', x)", 't - d', 'v -> v > k'];

test('operators bind as in arithmetic, with the fewest brackets that keep the meaning', () => {
  const OPERATORS = { '+': [1, (a, b) => a + b], '-': [1, (a, b) => a - b], '*': [2, (a, b) => a * b] };
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.integer({ min: -9, max: 9 }).map((value) => ({ text: `${value}`, value, rank: 3 })),
      fc.tuple(tie('tree'), fc.constantFrom('+', '-', '*'), tie('tree')).map(([left, symbol, right]) => {
        const [rank, apply] = OPERATORS[symbol];
        const side = (part, least) => (part.rank < least ? `(${part.text})` : part.text);
        return {
          text: `${side(left, rank)} ${symbol} ${side(right, rank + 1)}`,
          value: apply(left.value, right.value),
          rank,
        };
      }),
    ),
  }));
  fc.assert(
    fc.property(tree, ({ text, value }) => void expect(valuesOf(text)[0]).toBe(value + 0)),
    SEEDED,
  );
});

test('any text, as a literal or a backquoted name, stays that text', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'a.`\'"\\ \n{}$%-/*é😀'), minLength: 1 });
  fc.assert(
    fc.property(texts, (text) => {
      expect(valuesOf(`'${text.replace(/['\\]/g, '\\$&')}'`)[0]).toBe(text);
      expect(valuesOf(`\`${text.replaceAll('`', '``')}\` + 1`, fromRows([{ [text]: 1 }]))).toEqual([2]);
    }),
    SEEDED,
  );
});

test('any run of tokens is evaluated, or is refused with a code', () => {
  const words =
    "case when then else end not is in like between and or as int cast ( ) , . [ ] + - * / = < || :: ` ' 1e";
  const runs = fc.array(fc.constantFrom(...LEAVES, ...words.split(' ')), { maxLength: 7 });
  const outcomes = fc.sample(runs, { ...SEEDED, numRuns: 2000 }).map((tokens) => attempt(tokens.join(' ')));
  expect(outcomes.filter(Boolean).length).toBeGreaterThan(50);
});

test.each(FUNCTION_NAMES)('%s gives a row the same value alone and in a batch, whatever its operands', (name) => {
  const operands = fc.array(fc.constantFrom(...LEAVES, ...NESTED), { maxLength: 4 });
  for (const [index, list] of fc.sample(operands, { ...SEEDED, numRuns: 40 }).entries()) {
    const text = `${name}(${list.join(', ')})`;
    const row = index % frame.length;
    const values = attempt(text);
    if (values) expect(valuesOf(text, frame.slice(row, row + 1)), text).toEqual([values[row]]);
  }
});

test.each([
  ['x +', /end/],
  ['uper(s)', /no function "uper".*"upper"/],
  ['substring(s)', /takes 2 or 3 arguments, not 1/],
  ['digit + 1', /no column "digit".*"digits"/],
  ['rand()', /same result each time/],
  ['sum(x)', /aggregate/],
  ["s rlike '('", /regular expression/],
  [`${'('.repeat(5000)}1${')'.repeat(5000)}`, /limit of 200 levels/],
  [`1${' + 1'.repeat(5000)}`, /limit of 1,000 operators/],
])('a mistake is explained: %#', (text, message) => {
  expect(() => valuesOf(text)).toThrow(message);
});

test.each(['v = s', 'v in (null)', 'coalesce(v, nullif(s, s))'])(
  'a vector is refused as a single value: %s',
  (text) => {
    const batch = frame.with([['v', denseVector('v', frame.length, [new Float64Array(frame.length)])]]);
    expect(() => valuesOf(text, batch)).toThrow(expect.objectContaining({ code: 'BAD_EXPRESSION' }));
  },
);

test('a condition that can never be true or false is refused before any data', () => {
  expect(() => compileCondition('length(s)')).toThrow(/must be true or false/);
});

test('raise_error fails only the rows that reach it, even with a constant message', () => {
  const verdicts = new Verdicts(3);
  const rows = fromRows([{ n: 1 }, { n: -1 }, { n: 2 }]);
  const column = compileExpression("if(n > 0, n, raise_error('n is negative'))").evaluate(rows, verdicts);
  expect([...verdicts.failures()]).toEqual([[1, { code: 'INVALID_VALUE', message: 'n is negative' }]]);
  expect([column.type, column.values[0], column.values[2]]).toEqual(['long', 1, 2]);
});
