import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '../../libs/core/index.ts';
import type { Backlog } from '../stream/audit.ts';
import type { Tables } from '../stream/contender.ts';
import { frame, type Topics } from '../stream/topics.ts';

export interface Traffic {
  readonly payments: number;
  readonly cards: number;
}

const START = Date.UTC(2026, 0, 1);
/** Within the longest frame, so that every payment is held to the end. */
const SPAN_MS = 6 * 86_400_000;
const CARDS_PER_MERCHANT = 20;
const CATEGORIES = ['grocery', 'fuel', 'travel', 'dining', 'clothing', 'electronics', 'health', 'games'];
const CHANNELS = ['chip', 'contactless', 'online'];
const COUNTRIES = ['DE', 'FR', 'GB', 'NL', 'US', 'ES'];
const CHUNK_RECORDS = 10_000;

/** In order of time. Cards and merchants are drawn evenly, which is the worst case for the processor's caches. */
function* paymentsOf({ payments, cards }: Traffic): Generator<{ id: number; amount: number; channel: string }> {
  const random = new Random(11);
  const pick = (choices: readonly string[]): string => choices[random.below(choices.length)];
  for (let n = 0; n < payments; n++) {
    const payment = {
      id: n,
      at: new Date(START + Math.floor((n * SPAN_MS) / payments)).toISOString(),
      card: `card-${10_000_000 + random.below(cards)}`,
      merchant: `merchant-${random.below(Math.ceil(cards / CARDS_PER_MERCHANT))}`,
      amount: Math.round(100 * Math.exp(3 + random.gaussian())) / 100,
      currency: 'EUR',
      category: pick(CATEGORIES),
      channel: pick(CHANNELS),
      country: pick(COUNTRIES),
      lat: Math.round(400_000 + 150_000 * random.next()) / 10_000,
      lon: Math.round(200_000 * random.next()) / 10_000,
    };
    yield payment;
  }
}

const range = (key: string, interval: string): string =>
  `PARTITION BY ${key} ORDER BY at RANGE INTERVAL ${interval} PRECEDING`;

/** Ten windows on two keys. */
export const WINDOWS = {
  type: 'WithColumn',
  windows: {
    card: 'PARTITION BY card ORDER BY at',
    card_hour: range('card', '1 HOUR'),
    card_day: range('card', '1 DAY'),
    card_week: range('card', '7 DAYS'),
    merchant_hour: range('merchant', '1 HOUR'),
    merchant_week: range('merchant', '7 DAYS'),
  },
  columns: {
    card_payments_1h: 'count(*) OVER card_hour',
    card_spent_1d: 'sum(amount) OVER card_day',
    card_countries_1d: 'count(DISTINCT country) OVER card_day',
    card_mean_7d: 'avg(amount) OVER card_week',
    card_spread_7d: 'stddev(amount) OVER card_week',
    card_most_7d: 'max(amount) OVER card_week',
    seconds_since: 'unix_timestamp(at) - unix_timestamp(lag(at) OVER card)',
    over_usual: 'amount / avg(amount) OVER (card ROWS BETWEEN 20 PRECEDING AND 1 PRECEDING)',
    merchant_payments_1h: 'count(*) OVER merchant_hour',
    merchant_mean_7d: 'avg(amount) OVER merchant_week',
  },
};

/** 100 trees of depth 6 on the payment's own fields and, with `windowed`, on the ten windows too. */
export function pipelineOf(windowed: boolean): object[] {
  const categories = ['category', 'channel', 'country'];
  const indexes = categories.map((name) => `${name}_index`);
  const inputCols = ['amount', 'lat', 'lon', 'hour', ...indexes, ...(windowed ? Object.keys(WINDOWS.columns) : [])];
  return [
    ...(windowed ? [WINDOWS] : []),
    { type: 'WithColumn', columns: { hour: 'hour(at)' } },
    { type: 'StringIndexer', inputCols: categories, outputCols: indexes },
    { type: 'VectorAssembler', inputCols, outputCol: 'features', handleInvalid: 'keep' },
    { type: 'XGBoostClassifier', labelCol: 'fraud', numRound: 100, maxDepth: 6 },
  ];
}

/** The sample is the start of the traffic, so its offline answers are those that a stream must give. */
export function writeTables(folder: string, traffic: Traffic): Tables {
  const write = (name: string, rows: readonly object[]): string => {
    const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
    writeFileSync(join(folder, name), lines.map((line) => `${line.join()}\n`).join(''));
    return join(folder, name);
  };
  const random = new Random(5);
  const train = Array.from(paymentsOf({ payments: 20_000, cards: 1500 }), (payment) => ({
    ...payment,
    fraud: Number(random.next() < (payment.channel === 'online' ? 0.4 : 0.1) + Math.min(0.4, payment.amount / 200)),
  }));
  const sample: object[] = [];
  for (const payment of paymentsOf(traffic)) if (sample.push(payment) >= traffic.payments / 50) break;
  return { train: write('train.csv', train), sample: write('sample.csv', sample) };
}

/** Keyed by the payment's id, so every card and merchant is spread over all partitions. */
export async function fillPayments(topics: Topics, traffic: Traffic): Promise<Backlog> {
  function* chunks(): Generator<Buffer> {
    const chunk: Buffer[] = [];
    for (const payment of paymentsOf(traffic))
      if (chunk.push(frame(payment.id, JSON.stringify(payment))) === CHUNK_RECORDS)
        yield Buffer.concat(chunk.splice(0));
    yield Buffer.concat(chunk);
  }
  const topic = await topics.create('payments');
  await topics.fill(topic, chunks());
  return { topic, distinct: traffic.payments, copies: 1 };
}
