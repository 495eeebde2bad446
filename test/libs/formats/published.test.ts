// @module-tag needs-shared-data
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines, sharedFile } from '../../support/index.ts';
import { read, readPath } from './file-support.ts';

const asText = (names) => ({ schema: Object.fromEntries(names.map((name) => [name, 'string'])) });
const range = (length, from = 0) => Array.from({ length }, (_, index) => from + index);

test('every csv-spectrum file reads as its JSON twin', async (context) => {
  const folder = sharedFile(context, 'data/formats/csv-spectrum');
  // That pair disagrees at its source.
  const files = readdirSync(join(folder, 'csvs')).filter((file) => file !== 'location_coordinates.csv');
  expect(files).toHaveLength(11);
  for (const file of files) {
    const twin = join(folder, 'json', file.replace('.csv', '.json'));
    const expected = JSON.parse(readFileSync(twin, 'utf8'));
    expect((await readPath(join(folder, 'csvs', file), asText(Object.keys(expected[0])))).rows, file).toEqual(expected);
    expect((await readPath(twin)).rows, twin).toEqual(expected);
  }
});

test.for(['', '-deflate', '-snappy', '-zstd', '-sorted'])(
  'weather%s.avro reads as weather.json',
  async (kind, context) => {
    const folder = sharedFile(context, 'data/formats/avro');
    const expected = jsonLines(readFileSync(join(folder, 'weather.json'), 'utf8'));
    if (kind === '-sorted') expected.sort((a, b) => b.station.localeCompare(a.station) || a.time - b.time);
    expect((await readPath(join(folder, `weather${kind}.avro`))).rows).toEqual(expected);
  },
);

describe('parquet-testing', () => {
  const parquet = (context, name) => readPath(sharedFile(context, `data/formats/parquet/${name}.parquet`));
  const firstColumn = ({ rows }) => rows.map((row) => Object.values(row)[0]);

  test.for(['delta_byte_array', 'delta_encoding_optional_column', 'delta_encoding_required_column'])(
    '%s reads as its CSV twin',
    async (name, context) => {
      const twin = readFileSync(sharedFile(context, `data/formats/parquet/${name}_expect.csv`), 'utf8');
      // Every field of these files is quoted or null, and none holds a quote or a line break.
      const cells = (line) => [...`${line},`.matchAll(/(?:"([^"]*)")?,/g)].map(([, text]) => text ?? null);
      const { rows } = await parquet(context, name);
      const texts = rows.map((row) => Object.values(row).map((value) => (value === null ? null : String(value))));
      expect(texts).toEqual(twin.trim().split('\n').slice(1).map(cells));
    },
  );

  test.for(['int32', 'int64', 'fixed_length', 'byte_array'])('%s_decimal holds 1 to 24', async (kind, context) => {
    expect(firstColumn(await parquet(context, `${kind}_decimal`))).toEqual(range(24, 1));
  });

  test("int96_from_spark has Spark's microseconds", async (context) => {
    const { frame } = await parquet(context, 'int96_from_spark');
    const milliseconds = [1704141296123.456, 1704070800000, 253402225200000, 1735599600000, NaN, 9089380393200000];
    expect([...frame.columns[0][1].values]).toEqual(milliseconds);
  });

  test.for(['concatenated_gzip_members', 'alltypes_plain'])(
    '%s is refused by name when cut short',
    async (name, context) => {
      const bytes = readFileSync(sharedFile(context, `data/formats/parquet/${name}.parquet`));
      await expect(read(bytes.subarray(0, -20), {}, 'cut.parquet')).rejects.toThrow(
        /^cut.parquet cannot be read as Parquet/,
      );
    },
  );
});

test.for([
  ['heart.csv', 303, 14, 'age'],
  ['titanic-train.csv', 891, 12, 'PassengerId'],
  ['iris.data', 150, 5, '_c0'],
  ['winequality-white.csv', 4898, 12, 'fixed acidity'],
  ['pima-indians-diabetes.data', 768, 9, '_c0'],
  ['GE.csv', 6, 7, 'date'],
  ['person.json', 9, 2, 'name'],
])('%s needs no options', async ([name, length, width, first], context) => {
  const { frame, warnings } = await readPath(sharedFile(context, `data/seeds/${name}`));
  expect([frame.length, frame.names.length, frame.names[0], warnings]).toEqual([length, width, first, []]);
});
