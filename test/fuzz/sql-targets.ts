import assert from 'node:assert/strict';
import type { Random } from '../../libs/core/index.ts';
import { type Frame, fromRows, rowAt, toJson, Verdicts, vectorColumn } from '../../libs/frame/index.ts';
import {
  compileAggregate,
  compileCondition,
  compileFeature,
  compileSelect,
  compileStatement,
  FUNCTION_NAMES,
  History,
  isWindowed,
  typesImpliedBy,
  WindowFeatures,
} from '../../libs/sql/index.ts';
import { EXPRESSIONS } from '../libs/ml/spark/expressions.ts';
import { DOCUMENT_EXPRESSIONS, documentTable, NESTED_EXPRESSIONS } from '../libs/ml/spark/nested.ts';
import { awkwardTable } from '../libs/ml/spark/tables.ts';
import { mutateBytes, mutateText, pick } from './mutate.ts';
import { type FuzzTarget, throwInternal } from './target.ts';

const [awkward, documents] = [awkwardTable(24), documentTable()];
const types = { ...awkward.types, ...documents.types };
const rows = awkward.rows.map((row, at) => ({ ...row, ...documents.rows[at] }));
const SEEDS = [...EXPRESSIONS, ...NESTED_EXPRESSIONS, ...DOCUMENT_EXPRESSIONS];
const fields = Object.entries(types).map(([name, type]) => ({ name, type }));
const COLUMNS = [...Object.keys(types).filter((name) => !name.includes(' ')), 'v', 'nested', 'nested.a'];
const KEYWORDS = 'case when then else end not is null in like rlike escape between and or as cast interval day date';
const WORDS = [
  ...FUNCTION_NAMES,
  ...COLUMNS,
  ...KEYWORDS.split(' '),
  'decimal(38,38)',
  'sum',
  'max',
  '||',
  '::',
  "'",
  '->',
  'array<',
  '>',
  '%1$',
];
const CONSTANTS = `0 -1 1 2147483647 -2147483648 9223372036854775807 1e308 1e999 0.5 1e-320 null true '' 'a' '$' '%'
  double('NaN') 99999999999999999999999999999999999999 0.00000000000000000000000000000000000001 date'9999-12-31'
  array() array(1,null) array(array('a')) map(1,2) interval'1'day interval'1e300'second (t-d) split(s,'') (w->w)`.split(
  /\s+/,
);

const NUMBERS = [0, -0, -1, 0.5, 2 ** 31 - 1, -(2 ** 31), 600_000, 2 ** 53, 8.64e15, -8.64e12, 1e308, 5e-324];
const LONGS = [0, -1, 2 ** 31 - 1, -(2 ** 31), 30_000, 2n ** 63n - 1n, -(2n ** 63n)];
const TEXTS = [
  ...['', '\0', '\ud800', '\udc00\ud800', '__proto__', '"', '\\', '%\\', '$1', 'İß', '1e999', '-9223372036854775809'],
  ...['+275760-09-13', '-271821-04-20 00:00:00 Asia/Tokyo', '0000-00-00', '9999999-1-1', 'Europe/Paris', '+18:00'],
  ...['a', 'a,', '9', '😀', '%_', '[', '\\"'].map((unit) => unit.repeat(3000)),
  ...['{"a":', '[{},', 'a.', '1:', '&q'].flatMap((unit) => [unit.repeat(3000), `http://${unit.repeat(3000)}`]),
  `${'['.repeat(3000)}${']'.repeat(3000)}`,
];
const NESTED = [[], {}, [null], [1, 'a', [2]], { a: { a: [1e308] } }, { a: 2n ** 64n }, { '': '', A: '"' }];
const HOSTILE = {
  double: [...NUMBERS, Number.NaN, Number.POSITIVE_INFINITY],
  long: LONGS,
  string: TEXTS,
  boolean: [true, null],
  date: ['0000-01-01', '9999-12-31'],
  timestamp: ['0000-01-01T00:00:00Z', '9999-12-31T23:59:59.999999Z'],
};
const ANYTHING = [...Object.values(HOSTILE).flat(), ...NESTED];

/** A few rows with some hostile values. With no schema, a value may be of any type. */
function frameOf(random: Random, schemaless: boolean): Frame {
  const cell = (name, value) =>
    random.below(3) > 0 ? value : pick(schemaless && random.below(2) ? ANYTHING : HOSTILE[types[name]], random);
  const records = Array.from({ length: random.below(5) }, () => ({
    ...Object.fromEntries(Object.entries(pick(rows, random)).map(([name, value]) => [name, cell(name, value)])),
    nested: pick(NESTED, random),
  }));
  const { length } = records;
  const vector = vectorColumn(length, [
    { kind: 'dense', name: 'x', values: Float64Array.from(records, () => pick(HOSTILE.double, random)) },
    { kind: 'oneHot', name: 's', width: 3, slots: Int32Array.from(records, () => random.below(4) - 1) },
  ]);
  return fromRows(records, schemaless ? undefined : [...fields, { name: 'nested' }]).with([['v', vector]]);
}

/** Damaged text seldom parses, so most expressions are well formed, with operands of the wrong kind. */
function expressionOf(random: Random, depth = 2): string {
  const seed = pick(SEEDS, random);
  const operand = () =>
    depth > 0 && random.below(3) === 0
      ? `(${expressionOf(random, depth - 1)})`
      : pick(random.below(3) ? COLUMNS : CONSTANTS, random);
  const swapped = () =>
    seed.replace(/(?<!')\b([xynksbcdt]|digits|stamp|url|doc|tree|\d+)\b(?!')/g, (own) =>
      random.below(2) ? operand() : own,
    );
  const call = () => `${pick(FUNCTION_NAMES, random)}(${Array.from({ length: 1 + random.below(3) }, operand)})`;
  const damaged = [() => mutateText(seed, random, WORDS), () => mutateBytes(Buffer.from(seed), random).toString()];
  return pick([() => seed, swapped, swapped, call, ...(depth === 2 ? [damaged[0], ...damaged] : [])], random)();
}

function written(frame: Frame, verdicts = new Verdicts(frame.length)): string[] {
  throwInternal(verdicts);
  return Array.from(verdicts.liveRows(), (row) => toJson(rowAt(frame, row)));
}

function expressions(random: Random): void {
  const options = { schemaless: random.below(2) === 0 };
  const [text, frame] = [expressionOf(random), frameOf(random, options.schemaless)];
  const select = compileSelect([text], options);
  const verdicts = new Verdicts(frame.length);
  try {
    written(select.apply(frame, verdicts), verdicts);
  } catch (error) {
    // With no schema no record may stop a stream. A vector comes from the model, so misusing one is the query's fault.
    if (options.schemaless && !select.columns.some((name) => /^v$/i.test(name))) assert.fail(`${text}: ${error.stack}`);
    throw error;
  }
  if (random.below(4) === 0) compileCondition(text, options).filter(frame, verdicts);
}

function statements(random: Random): void {
  const whole = `SELECT *, ${expressionOf(random, 1)} AS one, ${expressionOf(random, 0)} two FROM __THIS__ WHERE k > 0`;
  const text = random.below(2) ? whole : mutateText(whole, random, [...WORDS, 'select', 'from', 'where', 'distinct']);
  typesImpliedBy(text);
  const { outputs, where } = compileStatement(text);
  const frame = frameOf(random, false);
  const verdicts = new Verdicts(frame.length);
  where?.filter(frame, verdicts);
  const columns = outputs.map(({ name, expression }) => [name, expression.evaluate(frame, verdicts)]);
  written(frame.with(columns), verdicts);
}

function aggregates(random: Random): void {
  const operand = () => (random.below(2) ? pick(COLUMNS, random) : expressionOf(random, 1));
  const total = `${pick(['count', 'count_if', 'sum', 'avg', 'min', 'max'], random)}(${operand()})`;
  const spec = {
    groupBy: Array.from({ length: random.below(3) }, (_, index) => `${operand()} AS key${index}`),
    columns: { total: random.below(4) ? total : mutateText(total, random, WORDS) },
    orderBy: [pick(['total desc', 'total nulls last', 'string(total)', 'count(*)'], random)],
  };
  const aggregate = compileAggregate(spec, { schemaless: true });
  const totals = aggregate.start();
  for (const frame of [frameOf(random, true), frameOf(random, true)]) totals.update(frame, new Verdicts(frame.length));
  const restored = aggregate.start(JSON.parse(JSON.stringify(totals.save())));
  assert.deepEqual(written(restored.all()), written(totals.all()));
}

const FRAMES = [
  ...['', 'ROWS 2 PRECEDING', 'ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING', 'RANGE 1e308 PRECEDING'],
  'RANGE BETWEEN INTERVAL 2 DAYS PRECEDING AND INTERVAL 1 SECOND PRECEDING',
];

function windows(random: Random): void {
  const operand = () => (random.below(4) ? pick(COLUMNS, random) : expressionOf(random, 0));
  const name = pick('count count_if sum avg min max stddev var_pop first last lag'.split(' '), random);
  const call = random.below(6) ? `${name}(${operand()})` : `count(DISTINCT ${operand()}) FILTER (WHERE b)`;
  const ordering = Array.from({ length: 1 + random.below(2) }, operand);
  const whole = `${call} OVER (PARTITION BY ${operand()} ORDER BY ${ordering} ${pick(FRAMES, random)})`;
  const words = [...WORDS, ...'over rows range preceding following unbounded current row ignore nulls'.split(' ')];
  const feature = compileFeature(random.below(3) ? whole : mutateText(whole, random, words), []);
  if (!isWindowed(feature)) return;
  const features = new WindowFeatures([['value', feature]]);
  const [history, restored] = [new History([features], 0), new History([features], 0)];
  const add = (to: History, frame: Frame, sort = false) => {
    const verdicts = new Verdicts(frame.length);
    return written(frame.select([]).with(features.evaluate(frame, verdicts, [{ history: to }], sort)), verdicts);
  };
  const [first, second] = [frameOf(random, false), frameOf(random, false)];
  add(history, first, random.below(2) === 0);
  for (const chunk of history.snapshot().chunks) restored.load(chunk);
  assert.deepEqual(add(restored, second), add(history, second));
}

export const targets: Record<string, FuzzTarget> = {
  'SQL expressions': { cases: 1200, prepare: () => expressions },
  'SQL statements': { cases: 100, prepare: () => statements },
  'SQL windows': { cases: 300, prepare: () => windows },
  'SQL aggregates': { cases: 250, prepare: () => aggregates },
};
