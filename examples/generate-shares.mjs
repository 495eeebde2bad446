// Writes made-up daily share prices, a file for each week: node generate-shares.mjs FOLDER [WEEKS]
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const [folder = 'shares', weeks = 3] = process.argv.slice(2);
let seed = 7;
let close = 30;

/** From -1 to 1, and the same on every run. */
function wobble() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2 ** 30 - 1;
}

function day(number) {
  const date = new Date(Date.UTC(2024, 0, 1 + number)).toISOString().slice(0, 10);
  const open = close + 0.2 * wobble();
  close = open + 0.9 * wobble();
  const high = Math.max(open, close) + 0.3 * Math.abs(wobble());
  const low = Math.min(open, close) - 0.3 * Math.abs(wobble());
  const volume = Math.round(400 + 250 * wobble()) * 100_000;
  return [date, ...[open, high, low, close].map((price) => price.toFixed(2)), volume].join(',');
}

mkdirSync(folder, { recursive: true });
for (let week = 0; week < weeks; week++) {
  const days = [0, 1, 2, 3, 4].map((weekday) => day(7 * week + weekday));
  writeFileSync(join(folder, `week-${week + 1}.csv`), `date,open,high,low,close,volume\n${days.join('\n')}\n`);
}
