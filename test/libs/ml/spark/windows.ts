import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Verdicts } from '../../../../libs/frame/index.ts';
import { atOnce, Model } from '../../../../libs/ml/index.ts';
import { expectColumn, frameOf, storedType } from './compare.ts';
import { table } from './tables.ts';

const TYPES = {
  ...{ card: 'string', shop: 'long', band: 'double', at: 'timestamp', tied: 'timestamp', day: 'date' },
  ...{ step: 'long', depth: 'double', x: 'double', odd: 'double', far: 'double', n: 'long', id: 'long' },
  ...{ s: 'string', b: 'boolean' },
};
const START = Date.UTC(2024, 1, 28);
const MINUTE = 60_000;
/** Neighbours that one double stands for. */
const HUGE = [9007199254740992n, 9007199254740993n, -9007199254740993n, 9223372036854775807n, 9223372036854775806n];

/**
 * Shuffled events. `at`, `day`, `step` and `depth` are each unique and on a grid, so that many fall exactly on the edge of
 * a frame. `tied` is not unique.
 */
function eventTable(length, seed) {
  const free = Array.from({ length: 2 * length }, (_, slot) => slot);
  return table(TYPES, length, seed, ({ random, pick, normal, sometimes }) => {
    const [slot] = free.splice(random.below(free.length), 1);
    const iso = (offset) => new Date(START + offset).toISOString();
    return {
      card: pick('a', 'a', 'a', 'A', 'null', '', null),
      shop: pick(1, 1, null, ...HUGE.slice(0, 2).map(String)),
      band: pick(0, 0.5, 'NaN', null),
      at: iso(slot * 5 * MINUTE),
      tied: iso(Math.floor(slot / 12) * 30 * MINUTE),
      day: iso(slot * 1440 * MINUTE).slice(0, 10),
      step: slot - 20,
      depth: slot / 4,
      x: sometimes(0.25, null, normal(20, 30)),
      odd: sometimes(0.15, pick('NaN', 'Infinity', '-Infinity'), pick(null, 0, 1.5, normal())),
      far: 1e5 + normal(),
      n: sometimes(0.2, null, random.below(9) - 3),
      id: pick(null, 7, ...HUGE.map(String)),
      s: pick(null, '', 'b', 'B', '10', '9', 'é', '～', '😀'),
      b: pick(true, false, null),
    };
  });
}

const BY_TIME = 'PARTITION BY card ORDER BY at';
const HOURS = `${BY_TIME} RANGE INTERVAL 2 HOURS PRECEDING`;
const FEW = `${BY_TIME} ROWS 3 PRECEDING`;

/** Every kind of frame. The long ones hold hundreds of events in the large table. */
const FRAMES = [
  BY_TIME,
  HOURS,
  FEW,
  `${BY_TIME} ROWS BETWEEN 300 PRECEDING AND 2 PRECEDING`,
  `${BY_TIME} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`,
  `${BY_TIME} RANGE BETWEEN INTERVAL 5760 MINUTES PRECEDING AND INTERVAL 30 MINUTES PRECEDING`,
  'PARTITION BY card ORDER BY step RANGE BETWEEN 12 PRECEDING AND 1 PRECEDING',
];

const OTHER_WINDOWS = [
  'ORDER BY at ROWS 2 PRECEDING',
  'PARTITION BY shop ORDER BY at',
  'PARTITION BY band ORDER BY at',
  'PARTITION BY band * (n - 1) ORDER BY at',
  'PARTITION BY card, shop ORDER BY at',
  'PARTITION BY b, upper(card), band ORDER BY at ASC NULLS FIRST',
  'PARTITION BY hour(at) % 2 ORDER BY at ROWS CURRENT ROW',
  `${BY_TIME} RANGE CURRENT ROW`,
  `${BY_TIME} ROWS BETWEEN 2 PRECEDING AND 2 PRECEDING`,
  `${BY_TIME} ROWS BETWEEN 1 PRECEDING AND 0 FOLLOWING`,
  `${BY_TIME} RANGE BETWEEN UNBOUNDED PRECEDING AND INTERVAL 1 HOUR PRECEDING`,
  `${BY_TIME} RANGE INTERVAL 1 HOUR 15 MINUTES PRECEDING`,
  `${BY_TIME} RANGE INTERVAL '45' MINUTE PRECEDING`,
  `${BY_TIME} RANGE INTERVAL '90 minutes' PRECEDING`,
  'PARTITION BY card ORDER BY day RANGE INTERVAL 7 DAYS PRECEDING',
  'PARTITION BY card ORDER BY depth RANGE BETWEEN 2.5 PRECEDING AND 0.5 PRECEDING',
  'PARTITION BY card ORDER BY unix_timestamp(at) RANGE 3600 PRECEDING',
  'PARTITION BY card ORDER BY CAST(at AS LONG) RANGE BETWEEN 3600 PRECEDING AND 1 PRECEDING',
  'PARTITION BY card ORDER BY tied RANGE BETWEEN INTERVAL 3600 SECONDS PRECEDING AND INTERVAL 1 SECOND PRECEDING',
  'PARTITION BY card ORDER BY tied, step',
  'PARTITION BY card ORDER BY tied, s, step ROWS 2 PRECEDING',
  'PARTITION BY card ORDER BY tied, odd, b, step ROWS 2 PRECEDING',
  'PARTITION BY card ORDER BY tied, id, step ROWS 2 PRECEDING',
];

/** A call, or a pair: ours, and what Spark takes in its place. `§` stands for the window. */
const ON_EVERY_FRAME = [
  ...['count(*)', 'count(x)', 'count_if(b)', 'sum(x)', 'avg(x)', 'min(x)', 'max(x)', 'stddev(x)', 'var_pop(x)'],
  ...['first(x)', 'last(x)', 'first(x, true)', 'last(x) IGNORE NULLS', 'sum(odd)', 'max(odd)', 'min(s)'],
  ['count(DISTINCT s) §', 'size(collect_set(s) §)'],
  ['sum(x) FILTER (WHERE b) §', 'sum(CASE WHEN b THEN x END) §'],
];

const ON_EVERY_TYPE = [
  ...['sum(n)', 'mean(n)', 'variance(n)', 'stddev_pop(x)', 'std(far)', 'var_samp(far)', 'stddev_samp(odd)'],
  ...['avg(odd)', 'min(odd)', 'count(odd)', 'last(odd, true)', 'count(s)', 'max(s)', 'first_value(s)'],
  ...['last_value(s, true)', 'first(id)', 'last(id, true)', 'min(id)', 'max(id)', 'avg(abs(id))', 'max(b)', 'min(at)'],
  ...['first(day)', 'count(NULL)', 'count_if(x > 20)', 'sum(x * n)', 'size(collect_set(n) §)'],
  ['count(DISTINCT id) §', 'size(collect_set(id) §)'],
  ['count(DISTINCT odd) §', 'size(array_distinct(collect_list(odd) §))'],
  ['count(*) FILTER (WHERE x > 20) §', 'count(CASE WHEN x > 20 THEN 1 END) §'],
  ['count(DISTINCT s) FILTER (WHERE b) §', 'size(collect_set(CASE WHEN b THEN s END) §)'],
  ['last(x) FILTER (WHERE b) §', '(last(CASE WHEN b THEN struct(x) END, true) §).x'],
];

const WITH_NO_FRAME = [
  ...['row_number()', 'lag(x)', 'lag(x, 0)', 'lag(x, 3)', 'lag(x, 2, -1)', 'lag(n, 1, 0)', 'lag(n, 1, step)'],
  ...["lag(s, 1, 'none')", 'lag(id)', 'lag(odd)', 'lag(b)', 'lag(at)', 'lag(day, 2)', 'lag(x) IGNORE NULLS'],
  ...['lag(x, 1, 0) IGNORE NULLS', 'unix_timestamp(at) - unix_timestamp(lag(at) §)', 'x / avg(x) §'],
];

function over(window, calls) {
  const placed = (call) => (call.includes('§') ? call : `${call} §`).replaceAll('§', `OVER (${window})`);
  return calls.map((call) => (Array.isArray(call) ? call : [call, call]).map(placed));
}

/** Spark's RANGE frame, less the rows of the same time that come later in the table. */
const UP_TO_THIS_ROW = 'filter(collect_list(struct(tied, _row, n)) §, e -> e.tied < tied OR e._row <= _row)';
const AMONG_TIES = [
  ['count(*) §', `size(${UP_TO_THIS_ROW})`],
  ['coalesce(sum(n) §, 0)', `aggregate(${UP_TO_THIS_ROW}, 0L, (total, e) -> total + coalesce(e.n, 0))`],
];

/** Pairs of expressions that must have the same values: ours, and Spark's. */
export const WINDOW_CASES = [
  ...FRAMES.flatMap((window) => over(window, ON_EVERY_FRAME)),
  ...[BY_TIME, HOURS].flatMap((window) => over(window, ON_EVERY_TYPE)),
  ...OTHER_WINDOWS.flatMap((window) => over(window, ['sum(step)'])),
  ...over(BY_TIME, WITH_NO_FRAME),
  ...over('PARTITION BY card ORDER BY tied', AMONG_TIES),
  ...over('PARTITION BY card ORDER BY tied RANGE INTERVAL 1 HOUR PRECEDING', AMONG_TIES),
  // Spark leaves the order of equal rows open. Here it is the table's.
  ['lag(step) OVER (PARTITION BY card ORDER BY tied)', 'lag(step) OVER (PARTITION BY card ORDER BY tied, _row)'],
  [
    'sum(x) OVER (PARTITION BY card ROWS 2 PRECEDING)',
    'sum(x) OVER (PARTITION BY card ORDER BY _row ROWS 2 PRECEDING)',
  ],
];

export const windowQuestions = (length, seed) => ({
  tables: { events: eventTable(length, seed) },
  expressions: { events: [...new Set(WINDOW_CASES.map(([, theirs]) => theirs))] },
  ...{ pipelines: {}, metrics: {}, correlations: {} },
});

/** Spark's answers to these are recorded, so that they are checked without Spark too. */
export const SMALL = windowQuestions(40, 1);
export const WINDOWS_RECORDING = join(import.meta.dirname, 'recorded/windows.json');

function computed(expressions, frame) {
  const columns = Object.fromEntries(expressions.map((text, index) => [`c${index}`, text]));
  const model = Model.fromStages({
    stages: [{ type: 'WithColumn', params: { columns }, state: {} }],
    columns: frame.schema,
  });
  const [plan, verdicts] = [model.plan(), new Verdicts(frame.length)];
  const { values } = plan.score(atOnce(plan.enrich(frame, verdicts, model.pipeline.wholeDataContext())), verdicts);
  expect(verdicts.failures()).toEqual([]);
  return values.columns.map(([, column]) => column);
}

/** Declares a test for each case. `answers` gives Spark's, once the tests run. */
export function compareWindows({ tables: { events } }, answers) {
  const frame = frameOf(events);
  let together: ReturnType<typeof computed> | undefined;
  for (const [index, [ours, theirs]] of WINDOW_CASES.entries()) {
    test(ours, async () => {
      const answer = (await answers()).expressions[theirs];
      expect(answer.error).toBeUndefined();
      // Windows share the events that they hold, so each is computed alone and among all the others.
      together ??= computed(
        WINDOW_CASES.map(([own]) => own),
        await frame,
      );
      for (const column of [...computed([ours], await frame), together[index]]) {
        expectColumn(column, events.rows.keys(), answer, 1e-9);
        expect(column.type).toBe(storedType(answer.type));
      }
    });
  }
}
