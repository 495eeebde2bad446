import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, startScoreline } from '../../support/index.ts';
import { drain, drop, eventually, range, recordsIn } from '../../support/streams.ts';

const ROWS = 5000;
const source = { type: 'file', path: 'in' };

function startWith(spec) {
  const folder = scratch();
  for (const file of range(10))
    drop(
      folder,
      `in/${file}.json`,
      range(ROWS / 10, (file * ROWS) / 10).map((n) => ({ n })),
    );
  writeFileSync(join(folder, 'stream.json'), JSON.stringify({ name: 'test', ...spec, trigger: { maxRecords: 7 } }));
  writeFileSync(
    join(folder, 'fatal.mjs'),
    "export const addBatch = (id) => id === 5 && process.kill(process.pid, 'SIGKILL');",
  );
  return { folder, ...startScoreline(['run', 'stream.json'], { cwd: folder }) };
}

test('after kill -9, files have each record once, and running totals are exact', async () => {
  const copy = { source, sink: { type: 'file', path: 'out' } };
  const copying = startWith(copy);
  const aggregate = { groupBy: ['n % 2 AS odd'], columns: { rows: 'count(*)', total: 'sum(n)' } };
  const count = { source, aggregate, outputMode: 'complete' };
  // This one dies at the worst moment: the sink has a batch, and the checkpoint does not.
  const counting = startWith({ ...count, sink: { type: 'module', path: 'fatal.mjs' } });

  const copied = () => recordsIn(join(copying.folder, 'out')).map(({ n }) => n);
  await eventually(() => copied().length).toBeGreaterThan(50);
  copying.child.kill('SIGKILL');
  await Promise.all([copying.finished, counting.finished]);
  expect(copied().length).toBeLessThan(ROWS);

  const [, { rows, totals }] = await Promise.all([drain(copying.folder, copy), drain(counting.folder, count)]);
  expect(copied()).toEqual(range(ROWS));
  expect(totals.in).toBe(ROWS - 5 * 7);
  const half = ROWS / 2;
  expect(rows).toEqual([
    { odd: 0, rows: half, total: half * (half - 1) },
    { odd: 1, rows: half, total: half * half },
  ]);
});
