import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, scoreline, scratch } from '../../support/index.ts';
import { range } from '../../support/streams.ts';

const SPEC = {
  name: 'm',
  data: { path: 'data.csv' },
  tables: { rates: { path: 'rates.csv', key: 'id', asOf: 'since' } },
  stages: [
    { type: 'Lookup', table: 'rates', on: 'id', columns: ['rate'] },
    { type: 'VectorAssembler', inputCols: ['rate'], outputCol: 'features' },
    { type: 'LinearRegression' },
  ],
  split: { test: 0.2, orderBy: 'at' },
  // There are enough rows in all the fits for tuning to use threads.
  tune: { folds: 3, grid: { 'LinearRegression.regParam': [100, 0] } },
};

test("evaluate joins as of each row's time when it is given the history, and otherwise warns", async () => {
  const cwd = scratch();
  const files = {
    'm.json': JSON.stringify(SPEC),
    // The rate is the number of thousands that have passed, and the label is that rate.
    'rates.csv': `id,since,rate\n${range(15)
      .map((rate) => `a,${1000 * rate},${rate}\n`)
      .join('')}`,
    'data.csv': `id,at,label\n${range(15_000)
      .map((at) => `a,${at},${Math.floor(at / 1000)}\n`)
      .join('')}`,
    'new.jsonl': '{"id":"a"}\n',
    'today.csv': 'id,rate\na,2.5\n',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const run = (...args: string[]) => scoreline(args, { cwd });

  const trained = await run('train', 'm.json', '--json');
  expect(trained.stderr).toContain('0 of 15,000 lookups in "rates" found no row');
  expect(JSON.parse(trained.stdout).metrics.mae).toBeCloseTo(0, 6);

  const timed = await run('evaluate', 'm', 'data.csv', '--json', '--table', 'rates=rates.csv');
  expect([JSON.parse(timed.stdout).metrics.mae, timed.stderr]).toEqual([
    expect.closeTo(0, 6),
    expect.not.stringContaining('warning'),
  ]);
  const latest = await run('evaluate', 'm', 'data.csv', '--json');
  expect([JSON.parse(latest.stdout).metrics.mae, latest.stderr]).toEqual([
    expect.closeTo(7, 6),
    expect.stringContaining('--table rates=FILE'),
  ]);

  const predict = async (...flags: string[]) =>
    jsonLines((await run('score', 'm', 'new.jsonl', ...flags)).stdout)[0].prediction;
  expect(await predict()).toBeCloseTo(14, 6);
  expect(await predict('--table', 'rates=today.csv')).toBeCloseTo(2.5, 6);
  expect(await run('score', 'm', 'new.jsonl', '--table', 'rate=today.csv')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean "rates"?'),
  });
});
