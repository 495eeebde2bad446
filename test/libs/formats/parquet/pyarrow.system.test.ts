// @module-tag needs-python
// @module-tag needs-shared-data
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedFile } from '../../../support/index.ts';
import { runPython } from '../../../support/python.ts';
import { readPath } from '../file-support.ts';

test('every Parquet test file reads as pyarrow reads it', async (context) => {
  const folder = sharedFile(context, 'data/formats/parquet');
  // Its times overflow pyarrow's nanoseconds. The unit tests hold it to its published values.
  const files = readdirSync(folder).filter((name) => name.endsWith('.parquet') && !name.startsWith('int96'));
  const paths = files.map((name) => join(folder, name));
  const tables = JSON.parse(
    await runPython(['pyarrow'], join(import.meta.dirname, 'pyarrow_rows.py'), { args: paths }),
  );
  expect(tables.length).toBeGreaterThan(20);
  for (const [index, path] of paths.entries()) {
    const { frame, rows } = await readPath(path);
    const columns = frame.columns.map(([name, { type, values }]) => [
      name,
      type === 'timestamp' ? [...values] : rows.map((row) => row[name]),
    ]);
    expect.soft(Object.fromEntries(columns), files[index]).toEqual(tables[index]);
  }
});
