import { expect, test } from 'vitest';
import { compileExpression, compileFeature, compileStatement, parseWindow } from '../../../../libs/sql/index.ts';
import { START, windowsOf } from './support.ts';

const NAMED = [
  ['card', parseWindow('PARTITION BY card ORDER BY at')],
  ['loop', parseWindow('(loop ROWS 1 PRECEDING)')],
];

test.for([
  ['sum(x) OVER (ORDER BY t ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)', /character 54 .*FOLLOWING looks ahead/],
  ['sum(x) OVER (ORDER BY t RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)', /FOLLOWING looks ahead/],
  ['sum(x) OVER (PARTITION BY k)', /with no ORDER BY the frame looks ahead.*Add ORDER BY/],
  ['sum(x) OVER (ORDER BY t DESC)', /DESC puts later records first/],
  ['lead(x) OVER card', /lead looks ahead/],
  ['lag(x, -1) OVER card', /a negative lag looks ahead/],
  ['sum(x) OVER (ORDER BY t RANGE INTERVAL -1 HOUR PRECEDING)', /a negative interval looks ahead/],
  ['sum(x) OVER (ORDER BY t RANGE INTERVAL 1 MONTH PRECEDING)', /Give the frame in days/],
  ['sum(x) OVER (ORDER BY t ROWS BETWEEN 1 PRECEDING AND 2 PRECEDING)', /ends before it starts/],
  ['sum(x) OVER (ORDER BY t ROWS INTERVAL 1 DAY PRECEDING)', /ROWS takes whole numbers/],
  ['sum(x) OVER (ORDER BY t ROWS 999999999999 PRECEDING)', /over the limit/],
  ['sum(x) OVER (RANGE 5 PRECEDING)', /RANGE needs ORDER BY/],
  ['sum(x) OVER crad', /there is no window "crad". Did you mean "card"/],
  ['sum(x) OVER loop', /defined by itself/],
  ['rank() OVER card', /"rank" is not supported over a window/],
  ['approx_count_distinct(x) OVER card', /count\(DISTINCT x\) is/],
  ['sum(DISTINCT x) OVER card', /only count can take DISTINCT/],
  ['sum(x, y) OVER card', /sum takes 1 argument, not 2/],
  ['lag(x, y) OVER card', /must be a constant/],
  ['sum(lag(x) OVER card) OVER card', /not inside another window function/],
  ['sum(nope(x)) OVER card', /there is no function "nope"/],
  ['lag(x)', /needs OVER and a window/],
  ['count(*) FILTER (WHERE x > 1)', /expected OVER and a window/],
])('%s is refused', ([text, message]) => {
  expect(() => compileFeature(text, NAMED)).toThrow(message);
});

test('a window function is refused where there is no history', () => {
  expect(() => compileExpression('count(*) OVER (ORDER BY t)')).toThrow(/belongs in a WithColumn stage/);
});

test.for([
  ['sum(amount) OVER (ORDER BY at RANGE 60 PRECEDING)', /this is a timestamp, so its frames are intervals/],
  ['sum(amount) OVER (ORDER BY shop RANGE INTERVAL 1 HOUR PRECEDING)', /this is a number, but a frame or expireAfter/],
  ['avg(city) OVER (ORDER BY at)', /avg needs numbers, but this is string \(it holds "about 5"\)/],
])('%s is refused once the types are known', ([text, message]) => {
  expect(() => windowsOf([text]).add([{ at: START, shop: 1, city: 'about 5' }])).toThrow(message);
});

test('a named window can be extended, and an expression reads the columns of its windows', () => {
  const { columns, identifiers } = compileFeature('x / avg(y) OVER (CARD ROWS 3 PRECEDING)', NAMED);
  expect([columns, identifiers]).toEqual([['x', 'card', 'at', 'y'], ['card']]);
});

test('a statement has a WINDOW clause, and `over` and `filter` can still be aliases', () => {
  const names = (text) => compileStatement(text).outputs.map(({ name }) => name);
  expect(names('SELECT lag(x) OVER w a FROM __THIS__ WHERE x > 0 WINDOW v AS (ORDER BY t), w AS (v)')).toEqual(['a']);
  expect(names('SELECT abs(x) filter, abs(x) over FROM __THIS__')).toEqual(['filter', 'over']);
});

test('a number, or a time that is given as text, can order a RANGE', () => {
  const records = [0, 60, 61].map((shop) => ({ shop, city: new Date(START + 1000 * shop).toISOString() }));
  const texts = ['ORDER BY shop RANGE 60', 'ORDER BY city RANGE INTERVAL 1 MINUTE'].map(
    (own) => `count(*) OVER (${own} PRECEDING)`,
  );
  expect(windowsOf(texts).add(records)).toEqual([
    [1, 1],
    [2, 2],
    [2, 2],
  ]);
});
