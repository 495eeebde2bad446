import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT, scoreline, scratch } from '../support/index.ts';
import { partsIn } from '../support/streams.ts';

const EXAMPLES = join(ROOT, 'examples');
const node = (cwd, script) => promisify(execFile)(process.execPath, [join(EXAMPLES, script)], { cwd });

const DAYS = partsIn(join(EXAMPLES, 'shares'))
  .flatMap((text) => text.match(/^\d.+/gm))
  .map((line) => line.split(','))
  .map(([date, , , , close, volume]) => ({ date, close, volume }));

async function runOnce(spec) {
  const cwd = scratch();
  cpSync(EXAMPLES, join(cwd, 'examples'), { recursive: true, preserveTimestamps: true });
  const { status, stdout, stderr } = await scoreline(['run', `examples/${spec}`, '--once'], { cwd });
  expect(status, stderr).toBe(0);
  return { cwd, stdout };
}

test('the share prices are what their generator writes', async () => {
  const folder = scratch();
  await node(folder, 'generate-shares.mjs');
  expect(partsIn(join(folder, 'shares'))).toEqual(partsIn(join(EXAMPLES, 'shares')));
});

test('the share-price filter prints the days that closed above 30', async () => {
  const { stdout } = await runOnce('shares.stream.yaml');
  expect(stdout.match(/\d{4}-\d\d-\d\d/g).sort()).toEqual(
    DAYS.filter(({ close }) => close > 30).map(({ date }) => date),
  );
});

test('the custom sink writes an alert for each day of heavy trading', async () => {
  const { cwd } = await runOnce('alerts.stream.yaml');
  const heavy = DAYS.filter(({ volume }) => volume > 50e6);
  expect(partsIn(join(cwd, 'alerts'))).toEqual(
    heavy.map(({ date, volume }) => `${volume} shares were traded on ${date}\n`),
  );
});

test('the clicks of each batch are counted by URL', async () => {
  const { stdout } = await node(scratch(), 'clicks.mjs');
  const counts = stdout.split('Batch').map((table) => table.replace(/ +/g, ' ').match(/^\/.+/gm));
  expect(counts).toEqual([null, ['/home 3', '/docs 1', '/pricing 1'], ['/docs 2', '/home 1']]);
});

test('the online example learns from every penguin that was measured', async () => {
  const { status, stdout, stderr } = await scoreline(
    ['train', join(EXAMPLES, 'penguins-online.yaml'), '--once', '--json'],
    { cwd: scratch() },
  );
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout).rows).toMatchObject({ read: 344, train: 342 });
});
