import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { folderOf, read, readCells, readPath } from '../file-support.ts';

const TABLE = [
  ['town', 'price', 'sold'],
  ['Zürich', '1.5', '3'],
  ['Málaga', '20.25', '40'],
  ['Orléans', '0.75', '12'],
];
const ROWS = TABLE.slice(1).map(([town, price, sold]) => ({ town, price: Number(price), sold: Number(sold) }));
const joined = (delimiter = ',', end = '\n', cell = (text) => text) =>
  TABLE.map((row) => row.map(cell).join(delimiter) + end).join('');
const PLAIN = joined();

describe('one table, however it was saved', () => {
  test.each([
    ...['\t', ';', '|', '::', ' ', '   ', ', '].map((delimiter) => [`separated by "${delimiter}"`, joined(delimiter)]),
    ['with CRLF', joined(',', '\r\n')],
    ['with CR', joined(',', '\r')],
    ['with no last line break', PLAIN.trim()],
    ['with a trailing separator', joined(',', ',\n')],
    ['in double quotes', joined(',', '\n', (text) => `"${text}"`)],
    ['in double quotes after ", "', joined(', ', '\n', (text) => `"${text}"`)],
    ['in apostrophes', joined(',', '\n', (text) => `'${text}'`)],
    ['with decimal commas', joined(';').replaceAll('.', ',')],
    ['with quoted decimal commas', PLAIN.replace(/(\d+)\.(\d+)/g, '"$1,$2"')],
    ["with Excel's sep line", `sep=;\n${joined(';')}`],
    ['with blank rows', `\n${joined(',', '\n\n,,\n')}`],
    ['with its header repeated', PLAIN.replace('Málaga', 'town,price,sold\nMálaga')],
    ['with decomposed accents', PLAIN.normalize('NFD')],
    ['in UTF-8 with a mark', `\ufeff${PLAIN}`],
    ...['utf-16le', 'utf-16be'].flatMap((encoding) => [
      [`in ${encoding}`, iconv.encode(PLAIN, encoding)],
      [`in ${encoding} with a mark`, iconv.encode(PLAIN, encoding, { addBOM: true })],
    ]),
    ['in gzip', gzipSync(PLAIN)],
    ['as a JSON array', JSON.stringify(ROWS)],
    ['as indented JSON', JSON.stringify(ROWS, null, 2)],
    ['as JSON Lines', ROWS.map((row) => JSON.stringify(row)).join('\r\n\r\n')],
    ['as JSON in UTF-16 and gzip', gzipSync(iconv.encode(JSON.stringify(ROWS), 'utf-16le', { addBOM: true }))],
  ])('%s', async (_, content) => {
    const { rows, types, warnings } = await read(content, {}, 'data');
    expect(rows).toEqual(ROWS);
    expect(types).toEqual({ town: 'string', price: 'double', sold: 'long' });
    expect(warnings).toEqual([]);
  });

  test.each([
    ['below a title', `Sales, 2024\nExported by: accounts\n\n${PLAIN}`, /starts on line 4.*skipLines/],
    ['below a padded title', `Sales,,\n,,\n${PLAIN}`, /starts on line 3/],
    ['below comments', `# one\n# two\n${PLAIN}`, /starts on line 3/],
    ['above its totals', `${PLAIN}Total,22.5,55\n`, /line 5.*row of totals/],
    ['in Windows-1252', iconv.encode(PLAIN, 'windows-1252'), /read as windows-1252, which gives "Zürich".*--encoding/],
  ])('%s, with a warning', async (_, content, warning) => {
    const { rows, warnings } = await read(content);
    expect(rows).toEqual(ROWS);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });
});

test.each([
  ['numbers alone', '1,2\n3,4\n', {}, ['_c0', '_c1'], 2],
  ['a label last', '5.1,3.5,setosa\n4.9,3.0,virginica\n', {}, ['_c0', '_c1', '_c2'], 2],
  ['words alone', 'name,team\nAnn,red\nBo,red\n', {}, ['name', 'team'], 2],
  ['words that recur', 'Ann,red\nBo,red\n', {}, ['_c0', '_c1'], 2],
  ['years as names', 'land,2022,2023\nChad,1.5,2\nPeru,3,4\n', {}, ['land', '2022', '2023'], 2],
  ['blank and repeated names', 'a,,A\n0,1,2\n', {}, ['a0', '_c1', 'A2'], 1],
  ['one column of phrases', 'town\nNew York\nSan Jose\n', {}, ['town'], 2],
  ['a header and no rows', 'a,b\n', {}, ['a', 'b'], 0],
  ['given names', '1 2\n3 4\n', { columns: ['x', 'y'] }, ['x', 'y'], 2],
  ['given names that the file has too', 'x,y\n3,4\n', { columns: ['x', 'y'] }, ['x', 'y'], 1],
  ['a header by option', '1,2\n3,4\n', { header: true }, ['1', '2'], 1],
])('the header: %s', async (_, content, options, names, length) => {
  const { frame } = await read(content, options);
  expect([frame.names, frame.length]).toEqual([names, length]);
});

test.each([
  [
    ['1', '', 'NA', 'N/A', 'null', '?', '-', '#DIV/0!', ' '],
    ['long', 1, ...new Array(8).fill(null)],
  ],
  [
    ['yes', 'NA', '', 'None', '?', '"NA"'],
    ['string', 'yes', null, null, 'None', '?', 'NA'],
  ],
  [
    ['US', 'NA', 'DE'],
    ['string', 'US', 'NA', 'DE'],
  ],
  [
    ['"1"', '"0"'],
    ['long', 1, 0],
  ],
  [
    ['TRUE', 'false', ''],
    ['boolean', true, false, null],
  ],
  [
    ['1e3', '-inf', '.5', '+2'],
    ['double', 1000, -Infinity, 0.5, 2],
  ],
  [
    ['"1,234.5"', '"12,000,000"'],
    ['double', 1234.5, 12_000_000],
  ],
  [
    ['"1.234,5"', '7'],
    ['double', 1234.5, 7],
  ],
  [
    ['1 234', '12\u00a0000', "3'000", '−4'],
    ['long', 1234, 12_000, 3000, -4],
  ],
  [
    ['02134', '10001'],
    ['string', '02134', '10001'],
  ],
  [
    ['9007199254740993', '1'],
    ['long', 9007199254740993n, 1],
  ],
  [
    ['99999999999999999999', '1'],
    ['string', '99999999999999999999', '1'],
  ],
  [
    ['2024-02-29', '2024/3/1', '5 Mar 2021', '"March 5, 2021"', '05.03.2021'],
    ['date', '2024-02-29', '2024-03-01', ...new Array(3).fill('2021-03-05')],
  ],
  [
    ['01/02/2024', '31/01/2024'],
    ['date', '2024-02-01', '2024-01-31'],
  ],
  [
    ['01/02/24', '01/31/24'],
    ['date', '2024-01-02', '2024-01-31'],
  ],
  [
    ['2023-02-29', '2024-01-01'],
    ['string', '2023-02-29', '2024-01-01'],
  ],
  [
    ['2024-01-02T03:04:05+01:00', '1/31/2024 12:30 AM'],
    ['timestamp', '2024-01-02T02:04:05Z', '2024-01-31T00:30:00Z'],
  ],
])('the cells %j', async (cells, expected) => {
  expect(await readCells(cells)).toEqual(expected);
});

test('a type comes from the whole file, past the first megabyte', async () => {
  const body = `1,1,${'x'.repeat(500)}\n`.repeat(2500);
  const { types, rows } = await read(iconv.encode(`a,b,c\n${body}1.5,7s,café\n`, 'windows-1252'));
  expect(types).toEqual({ a: 'double', b: 'string', c: 'string' });
  expect(rows.at(-1)).toEqual({ a: 1.5, b: '7s', c: 'café' });
});

test.each([
  ['id;v\n1;1,234\n2;5,678\n', /line 2: "1,234" in column "v".*--decimal/, { decimal: 'comma' }, 1.234],
  ['id;v\n1;1.234\n2;5.678\n', /line 2: "1.234" in column "v".*--decimal/, { decimal: 'comma' }, 1234],
  ['id,v\n1,01/02/2024\n', /line 2: "01\/02\/2024".*--date-order/, { dateOrder: 'mdy' }, '2024-01-02'],
  ['v,7,3\n1,2,4\n5,6,8\n', /line 1 may be a header.*--header/, { header: true }, 1],
  [
    iconv.encode('id,v\n1,Москва\n', 'windows-1251'),
    /"Москва" in windows-1251.*--encoding/,
    { encoding: 'cp1251' },
    'Москва',
  ],
])('an ambiguous file names the option that settles it: %#', async (content, message, options, value) => {
  await expect(read(content)).rejects.toMatchObject({
    code: 'AMBIGUOUS_FILE',
    message: expect.stringMatching(message),
  });
  expect((await read(content, options)).rows[0].v).toBe(value);
});

test.each([
  ['PK\x03\x04…', /Excel workbook/],
  ['<!DOCTYPE html>', /web page/],
  ['version https://git-lfs.github.com/spec/v1', /git lfs pull/],
  ['', /is empty/],
  [gzipSync(PLAIN).subarray(0, -12), /damaged gzip/],
  ['[{"a": 1}, {"a":', /not whole JSON/],
])('what is no table is refused with the reason: %#', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('the fence of a table that was copied from Markdown is left out', async () => {
  expect((await read(`\`\`\`csv\n${PLAIN.trimEnd()}\n\`\`\`\n`)).rows).toEqual(ROWS);
});

test('an input is not looked for inside a cell', async () => {
  const path = join(folderOf({ 'a.csv': 'town\nBonn\n' }), 'a.csv');
  const fields = [{ name: 'town.name', input: true }];
  await expect(readPath(path, {}, { fields })).rejects.toThrow('a.csv has no column "town.name"');
});

test.each([',euros,pieces', ',$,-', ',-,-'])('the row of units %s is not taken for data', async (units) => {
  const content = PLAIN.replace('\n', `\n${units}\n`);
  await expect(read(content)).rejects.toThrow(/line 2: .*like units/);
  expect((await read(content, { mode: 'dropMalformed' })).rows).toEqual(ROWS);
});
