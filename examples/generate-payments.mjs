// Writes made-up card payments, and the customers who make them: node generate-payments.mjs FOLDER [DAYS] [SEED]
//
// A fraud looks like any other payment when it is seen alone. What gives it away is the card's history: a burst of
// payments, an amount that is large for this card, a sudden change of country, or a run of cards at one merchant.
import { existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const START = Date.UTC(2026, 0, 1);
export const DAYS = 45;
const CUSTOMERS = 150;
const MERCHANTS = 40;
const COUNTRIES = ['DE', 'ES', 'FR', 'GB', 'IT', 'NL'];

/** The same numbers for the same seed. */
function randomOf(seed) {
  let state = 1 + (Math.imul(seed, 0x9e3779b1) >>> 2);
  const next = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  return {
    next,
    between: (low, high) => low + (high - low) * next(),
    pick: (list) => list[Math.floor(next() * list.length)],
    /** A factor around 1, as often above as below. */
    spread: (sigma) => Math.exp(sigma * Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next())),
  };
}

const numbered = (prefix, length) => Array.from({ length }, (_, index) => prefix + String(index + 1).padStart(3, '0'));
const merchants = numbered('m', MERCHANTS);

// The people are the same whatever the seed, so that one table of customers serves every run of payments.
const people = randomOf(0);
const holders = numbered('', CUSTOMERS).map((number) => {
  const business = people.next() < 0.15;
  return {
    id: `u${number}`,
    age: Math.floor(people.between(18, 80)),
    segment: business ? 'business' : 'personal',
    home: people.pick(COUNTRIES),
    card: `c${number}`,
    usual: 35 * people.spread(1),
    visitsADay: people.between(0.5, 2),
  };
});

/** One day's payments, in no order. `at` is in milliseconds. */
function dayOfPayments(start, random) {
  const made = [];
  const pay = ({ id, card, usual }, at, { merchant = random.pick(merchants), country, times = 1, fraud = 0 }) => {
    const amount = Math.max(0.5, Math.round(100 * usual * times * random.spread(0.5)) / 100);
    made.push({ at: Math.floor(at / 1000) * 1000, card, customer: id, merchant, country, amount, fraud });
  };
  const burst = (holder, count, details) => {
    let at = start + random.next() * DAY;
    for (let paid = 0; paid < count; paid++, at += random.between(1, 15) * MINUTE) pay(holder, at, details);
  };

  for (const holder of holders) {
    const country = random.next() < 0.06 ? random.pick(COUNTRIES) : holder.home;
    // A business often pays several bills in one go, and now and then a person does too.
    for (let hour = 0; hour < 24; hour++) {
      if (random.next() >= holder.visitsADay / 24) continue;
      const several = random.next() < (holder.segment === 'business' ? 0.3 : 0.04);
      burst(holder, several ? random.between(1, 4) : 1, { country });
    }
    if (random.next() < 0.008) {
      const thief = { country: random.pick(COUNTRIES), times: random.between(1, 4), fraud: 1 };
      burst(holder, random.between(2, 7), thief);
    }
  }
  // Stolen numbers are tried out at one merchant, one after another.
  if (random.next() < 0.3) {
    const [merchant, from] = [random.pick(merchants), start + random.next() * DAY];
    for (let tried = 0; tried < 8; tried++) {
      const holder = random.pick(holders);
      pay(holder, from + (random.next() * HOUR) / 4, { merchant, country: holder.home, times: 0.5, fraud: 1 });
    }
  }
  return made;
}

/** Each day's payments in order of time, without end. `from` counts days from the start of 2026. */
export function* paymentsByDay({ from = 0, seed = 1 } = {}) {
  const random = randomOf(seed);
  let waiting = [];
  for (let day = from; ; day++) {
    const start = START + day * DAY;
    const known = [...waiting, ...dayOfPayments(start, random)].sort((a, b) => a.at - b.at);
    waiting = known.filter(({ at }) => at >= start + DAY);
    yield known.slice(0, known.length - waiting.length).map(({ at, ...payment }, index) => ({
      id: `p${day + 1}-${index + 1}`,
      at: new Date(at).toISOString().replace('.000', ''),
      ...payment,
    }));
  }
}

const csvOf = (rows) => `${[Object.keys(rows[0]), ...rows.map(Object.values)].join('\n')}\n`;

/** The text of each file, by name. */
export function filesOf({ days = DAYS, seed = 1 } = {}) {
  const byDay = paymentsByDay({ seed });
  const payments = Array.from({ length: days }, () => byDay.next().value).flat();
  const customers = holders.map(({ id, age, segment, home }) => ({ id, age, segment, home }));
  return { 'payments.csv': csvOf(payments), 'customers.csv': csvOf(customers) };
}

if (process.argv[1] && existsSync(process.argv[1]) && realpathSync(process.argv[1]) === import.meta.filename) {
  const [folder = '.', days = DAYS, seed = 1] = process.argv.slice(2);
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(filesOf({ days: Number(days), seed: Number(seed) })))
    writeFileSync(join(folder, name), text);
}
