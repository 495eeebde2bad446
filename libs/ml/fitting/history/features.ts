/* The history features of one key, written as a person would write them. */
import { quote, ScorelineError } from '../../../core/index.ts';
import { lengthOf, type ScalarColumn } from '../../../frame/index.ts';
import { quantile } from '../../math/quantile.ts';
import type { StageSpec } from '../spec.ts';
import { KeyRecords } from './key-records.ts';
import { rowScales, timeScales } from './scales.ts';
import type { KeyColumn, TimeColumn } from './timing.ts';

export interface Candidate {
  /** The column to read, which may be computed from `column`. */
  readonly name: string;
  readonly column: ScalarColumn;
}

/** The columns that features may be computed from. The label is never among them. */
export interface Candidates {
  readonly quantities: readonly (Candidate & { readonly signed: boolean })[];
  readonly categories: readonly Candidate[];
}

const MAX_QUANTITIES = 3;
const MAX_CATEGORIES = 3;
const MONEY_NAME = /amount|amt|price|cost|total|value/i;
/** A quantity that changes less often than this describes the key, as an age does, and has no history to speak of. */
const MIN_QUANTITY_CHANGES = 0.05;
/** If a category changes more often than this, a change is no news. */
const MAX_TELLING_CHANGES = 0.5;
const USUAL = 'ROWS BETWEEN 20 PRECEDING AND 1 PRECEDING';

const KEYWORD =
  /^(?:all|and|as|between|by|case|current\w*|distinct|div|else|end|false|from|in|interval|is|like|not|null|or|order|over|partition|range|rows|select|then|true|when)$/i;

export const backquoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** A name as SQL reads it, in backquotes only if it needs them. */
export const sqlName = (name: string): string =>
  /^[a-z_]\w*$/i.test(name) && !KEYWORD.test(name) ? name : backquoted(name);

const joined = (...parts: string[]): string => parts.join('_').replace(/[^\p{L}\p{N}_]+/gu, '_');

function sinceLast({ name, type }: TimeColumn, gaps: Float64Array, window: string): [unit: string, sql: string] {
  const [now, last] = [sqlName(name), `lag(${sqlName(name)}) OVER ${window}`];
  if (type === 'number') return [name, `${now} - ${last}`];
  if (type === 'date') return ['days', `datediff(${now}, ${last})`];
  const [unit, count] = quantile(gaps, 0.1) < 1000 ? ['ms', 'unix_millis'] : ['seconds', 'unix_timestamp'];
  return [unit, `${count}(${now}) - ${count}(${last})`];
}

/** `fresh` gives a column a name that no other has. */
export function keyFeatures(
  key: KeyColumn,
  time: TimeColumn | undefined,
  { quantities, categories }: Candidates,
  fresh: (wanted: string) => string,
): { stage: StageSpec; features: string[]; scales: string[] } {
  const records = new KeyRecords(key.column, lengthOf(key.column), time?.values);
  if (!records.repeats) {
    const advice = 'Name a column that records share, such as a card or a device';
    throw new ScorelineError('BAD_TRAINING_DATA', `No value of the key ${quote(key.name)} repeats. ${advice}`);
  }
  const timed = time && records.gaps.length > 0 ? timeScales(records.gaps, time.covered, time.type) : undefined;
  const scales = timed?.scales ?? rowScales(records.typicalCount);
  const middle = scales[Math.floor(scales.length / 2)];

  const windows = new Map<string, string>();
  const over = (name: string, frame?: string): string => {
    const parts = [`PARTITION BY ${sqlName(key.name)}`, time && `ORDER BY ${sqlName(time.name)}`, frame];
    windows.set(joined(name), parts.filter((part) => part !== undefined).join(' '));
    return sqlName(joined(name));
  };
  const within = ({ name, frame }: typeof middle): string => over(`last_${name}`, frame);
  const byKey = (): string => over(`by_${key.name}`);
  const columns: [name: string, sql: string][] = [];
  const add = (sql: string, ...name: string[]): unknown => columns.push([fresh(joined(key.name, ...name)), sql]);

  if (time && timed) {
    const [unit, sql] = sinceLast(time, records.gaps, byKey());
    add(sql, unit, 'since_last');
  }
  // A frame of rows is always full but for a key's first records, which the longest alone can tell.
  for (const scale of timed ? scales : scales.slice(-1)) add(`count(*) OVER ${within(scale)}`, 'count', scale.name);

  const moving = quantities
    .filter(({ column }) => records.changeRate(column) >= MIN_QUANTITY_CHANGES)
    .sort((a, b) => Number(MONEY_NAME.test(b.name)) - Number(MONEY_NAME.test(a.name)));
  for (const { name, signed } of moving.slice(0, MAX_QUANTITIES)) {
    const value = sqlName(name);
    for (const scale of scales) add(`avg(${value}) OVER ${within(scale)}`, name, 'mean', scale.name);
    add(`stddev(${value}) OVER ${within(middle)}`, name, 'stddev', middle.name);
    // A ratio means nothing where the mean may be near 0.
    const usual = `avg(${value}) OVER ${over('usual', USUAL)}`;
    add(`${value} ${signed ? '-' : '/'} ${usual}`, name, signed ? 'less_usual' : 'over_usual');
  }

  const changing = categories
    .map((category) => ({ ...category, rate: records.changeRate(category.column) }))
    .filter(({ rate }) => rate > 0);
  for (const { name, rate } of changing.slice(0, MAX_CATEGORIES)) {
    const value = sqlName(name);
    add(`count(DISTINCT ${value}) OVER ${within(middle)}`, name, 'distinct', middle.name);
    if (rate <= MAX_TELLING_CHANGES) add(`${value} <> lag(${value}) OVER ${byKey()}`, name, 'changed');
  }

  const expiry = timed?.expireAfter === undefined ? {} : { expireAfter: timed.expireAfter };
  return {
    stage: {
      type: 'WithColumn',
      windows: Object.fromEntries(windows),
      ...expiry,
      columns: Object.fromEntries(columns),
    },
    features: columns.map(([name]) => name),
    scales: scales.map(({ name }) => name.replace('_', ' ')),
  };
}
