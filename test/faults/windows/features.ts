/* Each feature twice: in SQL for the model, and as a naive reference that shares no code with the product. */

export interface Payment {
  card: string;
  merchant: string;
  /** In seconds. */
  at: number;
  amount: number | null;
}

export type Mode = 'one-owner' | 'shared';

/** A key's payments, oldest first, with the places of the first that counts and of the one that is scored. */
export type Past = { payments: readonly Payment[]; first: number; index: number };

interface Window {
  key: 'card' | 'merchant';
  sql: string;
  frame(past: Past): Payment[];
}

export interface Feature {
  key: Window['key'];
  sql: string;
  value(past: Past): number | null;
}

const ordered = (key: string) => `PARTITION BY ${key} ORDER BY at`;

const range = (key: Window['key'], seconds: number): Window => ({
  key,
  sql: `${ordered(key)} RANGE BETWEEN INTERVAL ${seconds} SECONDS PRECEDING AND CURRENT ROW`,
  frame({ payments, first, index }) {
    let start = index;
    while (start > first && payments[start - 1].at >= payments[index].at - seconds) start--;
    return payments.slice(start, index + 1);
  },
});

const preceding = (count: number) =>
  count === 0 ? 'CURRENT ROW' : `${Number.isFinite(count) ? count : 'UNBOUNDED'} PRECEDING`;

const rows = (key: Window['key'], from: number, to = 0): Window => ({
  key,
  sql: `${ordered(key)} ROWS BETWEEN ${preceding(from)} AND ${preceding(to)}`,
  frame: ({ payments, first, index }) => payments.slice(Math.max(first, index - from), Math.max(0, index - to + 1)),
});

const over = (call: string, { key, sql, frame }: Window, reduce: (frame: Payment[]) => number | null): Feature => ({
  key,
  sql: `${call} OVER (${sql})`,
  value: (past) => reduce(frame(past)),
});

const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);
const mean = (numbers: number[]) => sum(numbers) / numbers.length;

function stddev(numbers: number[]): number {
  const centre = mean(numbers);
  return Math.sqrt(sum(numbers.map((number) => (number - centre) ** 2)) / (numbers.length - 1));
}

/** As in SQL, nulls are left out, and too few values give null. */
const ofAmounts =
  (reduce: (amounts: number[]) => number, least = 1) =>
  (frame: Payment[]) => {
    const amounts = frame.map(({ amount }) => amount).filter((amount) => amount !== null);
    return amounts.length < least ? null : reduce(amounts);
  };

const distinct = (field: Window['key']) => (frame: Payment[]) => new Set(frame.map((payment) => payment[field])).size;

/** Every variant has the same names, over other windows. In shared mode, all are partitioned by the topic's key. */
function featuresOf(mode: Mode, variant: number): Record<string, Feature> {
  const [other, counted] = mode === 'shared' ? (['card', 'merchant'] as const) : (['merchant', 'card'] as const);
  const [long, short] = [range('card', 3600 + 60 * variant), range(other, 600 + 10 * variant)];
  const back = 1 + (variant % 3);
  return {
    payments: over('count(*)', long, ({ length }) => length),
    spent: over('sum(amount)', long, ofAmounts(sum)),
    spread: over('stddev(amount)', long, ofAmounts(stddev, 2)),
    usual: over('avg(amount)', rows('card', 5 + variant, 1), ofAmounts(mean)),
    spent_ever: over('sum(amount)', rows('card', Infinity), ofAmounts(sum)),
    partners: over(`count(DISTINCT ${counted})`, short, distinct(counted)),
    largest: over(
      'max(amount)',
      short,
      ofAmounts((amounts) => Math.max(...amounts)),
    ),
    lately: over('sum(amount)', rows(other, 20), ofAmounts(sum)),
    earlier: {
      key: 'card',
      sql: `lag(amount, ${back}) OVER (${ordered('card')})`,
      value: ({ payments, first, index }) => (index - back < first ? null : payments[index - back].amount),
    },
    nth: { key: other, sql: `row_number() OVER (${ordered(other)})`, value: ({ first, index }) => index - first + 1 },
  };
}

export interface Version {
  features: Record<string, Feature>;
  /** In seconds. A key that has been idle for longer starts again. */
  expireAfter?: number;
}

/** In every other variant keys expire, as a card does before one payment in fifty. */
export function versionOf(mode: Mode, variant: number): Version {
  return { features: featuresOf(mode, variant), expireAfter: variant % 2 === 1 ? 600 : undefined };
}
