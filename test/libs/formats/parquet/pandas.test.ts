import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, scoreline, scratch, sharedFile } from '../../../support/index.ts';
import { readPath } from '../file-support.ts';

/** make_durations.py wrote these. */
const fixture = (name: string): string => join(import.meta.dirname, 'fixtures', `${name}.parquet`);

test.each([
  ['pyarrow', ['s', 'ms', 'us', 'ns']],
  ['polars', ['ms', 'us', 'ns']],
  ['fastparquet', ['us', 'ns']],
])('a duration from %s is read in milliseconds, whatever its unit', async (name, units) => {
  const { frame, rows } = await readPath(fixture(name));
  expect(frame.names).toEqual(['n', ...units]);
  for (const unit of units) {
    expect(rows.map((row) => row[unit])).toEqual([5_580_000, null, -2000]);
    expect(frame.column(unit).conventions).toEqual({ duration: true });
  }
});

test("an input that is not known for a duration keeps the file's ticks, and stays so", async () => {
  const fields = [
    { name: 'us', type: 'double', input: true },
    { name: 'ns', type: 'double', input: true, conventions: { duration: true } },
  ];
  const { frame, rows } = await readPath(fixture('pyarrow'), {}, { fields });
  expect(rows[0]).toEqual({ us: 5_580_000_000, ns: 5_580_000 });
  expect(frame.column('us').conventions?.duration).toBeUndefined();
});

test('a named index is a column, and one with no name is read only by a model that asks for it', async () => {
  expect((await readPath(fixture('named-index'))).rows.map(({ id }) => id)).toEqual([4, 9, 11]);
  const fields = [{ name: '__index_level_0__', type: 'long', input: true }];
  expect((await readPath(fixture('pyarrow'), {}, { fields })).rows[1]).toEqual({ __index_level_0__: 9 });
});

test("a model of pandas's Parquet scores pandas's JSON", { tags: ['needs-shared-data'] }, async (context) => {
  const [parquet, json] = ['parquet', 'jsonl'].map((kind) => sharedFile(context, `cases/records/filtered.${kind}`));
  const cwd = scratch();
  const trained = await scoreline(['train', parquet, '--label', 'y'], { cwd });
  expect(trained.stderr.match(/"wait" is a duration/g)).toHaveLength(1);
  const score = async (path: string): Promise<number[]> =>
    jsonLines((await scoreline(['score', 'filtered', path], { cwd })).stdout).map(({ prediction }) => prediction);
  writeFileSync(join(cwd, 'text.csv'), 'wait,n\n0 days 01:33:00,6\nPT1H24M,8\n');
  const [fromJson, fromText, fromParquet] = await Promise.all([json, 'text.csv', parquet].map(score));
  expect(fromText).toEqual(fromJson);
  const { rows } = await readPath(parquet);
  const sameRows = [191.5, 183].map((y) => rows.findIndex((row) => row.y === y));
  expect(fromJson).toEqual(sameRows.map((row) => fromParquet[row]));
});
