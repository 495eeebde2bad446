import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { openData, readTable } from '../../../../libs/formats/index.ts';
import { toRows, Verdicts } from '../../../../libs/frame/index.ts';
import { startApi } from '../../../support/api.ts';
import { jsonLines, SEEDED, scoreline, scratch, sharedFile } from '../../../support/index.ts';
import { drain, drop } from '../../../support/streams.ts';
import { zipOf } from '../../../support/zip.ts';
import { folderOf, read, readPath } from '../file-support.ts';
import { type Cell, deflatedWorkbook, partsOf, rowsXml, sheetXml, workbookOf } from './workbooks.ts';

/** make_workbooks.py wrote these. */
const FIXTURES = join(import.meta.dirname, 'fixtures');
const fixture = (name: string): string => join(FIXTURES, name);
const readBook = (content: Uint8Array, options = {}) => read(content, options, 'book.xlsx');
const bookOf = (rows: string, after = '', strings = ''): Buffer => zipOf(partsOf(sheetXml(rows, after), strings));

const TABLE = `town,opened,seen,price,sold,open,zip
Zürich 🏔,2024-01-31,2024-01-31 10:10:00,1.234,3,TRUE,02134
"A ""B"", <C> & D",1999-12-31,2024-02-29 23:59:59,20.25,,FALSE,10001
"two
lines",2024-03-01,2024-03-01 00:00:00,-1.5e-7,12,TRUE,00501
`;

describe('a workbook gives what its table gives as CSV', () => {
  test.each(readdirSync(FIXTURES).filter((name) => name.startsWith('table-')))('%s', async (name) => {
    const { rows, types } = await read(TABLE);
    expect(types).toMatchObject({ opened: 'date', seen: 'timestamp', price: 'double', zip: 'string' });
    for (const options of [{}, { decimal: 'comma', dateOrder: 'mdy' }] as const) {
      const book = await readPath(fixture(name), options);
      expect([book.rows, book.types]).toEqual([rows, types]);
    }
  });

  test('whatever its cells hold', async () => {
    const columns = [
      fc.integer(),
      fc.double({ noNaN: true, min: 1e-9, max: 1e12 }),
      fc.boolean(),
      fc.date({ min: new Date('1901-01-01'), max: new Date('2200-01-01'), noInvalidDate: true }),
      fc.constantFrom('a,b', 'say "so"', 'NA', ' padded ', '<&>', 'é', '7', '0.5'),
    ].map((cell) => fc.option<Cell>(cell));
    const field = (cell: Cell): string => {
      const text = cell instanceof Date ? cell.toISOString() : String(cell ?? '');
      return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    };
    const sameAsCsv = async (body: Cell[][]): Promise<void> => {
      const rows = [['n', 'x', 'flag', 'at', 'word'], ...body];
      const csv = await read(rows.map((row) => row.map(field).join()).join('\n'), { header: true });
      const book = await readBook(workbookOf(rows), { header: true });
      expect([book.rows, book.types]).toEqual([csv.rows, csv.types]);
    };
    await fc.assert(fc.asyncProperty(fc.array(fc.tuple(...columns)), sameAsCsv), { ...SEEDED, numRuns: 40 });
  });

  test('in many batches, with a repeated header and totals', async () => {
    const body = Array.from({ length: 30_000 }, (_, n): Cell[] => [`${'long '.repeat(8)}${n}`, n]);
    const rows = [['name', 'n'], ...body.slice(0, 9), ['name', 'n'], ...body.slice(9), ['Total', 1]];
    expect((await readBook(workbookOf(rows))).rows.map(({ n }) => n)).toEqual(body.map(([, n]) => n));
  });
});

describe('a sheet that a person laid out', () => {
  test('loses its title, gaps and totals, and keeps merged, rich and calculated cells', async () => {
    const { rows, warnings } = await readPath(fixture('report.xlsx'));
    expect(rows).toEqual([
      { region: 'East', town: 'Berlin', sold: 4, price: 10, each: 2.5, zip: '02134' },
      { region: 'East', town: 'Jena', sold: 2, price: 5, each: 2.5, zip: '10001' },
      { region: 'West', town: 'Bonn', sold: 0, price: 7.5, each: null, zip: '00501' },
    ]);
    expect(warnings).toEqual([
      'report.xlsx: the sheet "Sales 2024" is read, and not "Lists" (hidden), "Blank", "2". To choose, set sheet (--sheet).',
      expect.stringContaining('sheet "Sales 2024": the table starts on row 3, below "Sales by region"'),
      expect.stringContaining('sheet "Sales 2024", row 8: the last row adds up a column'),
    ]);
  });

  test.each([
    ['SUM(B2:B4)', 3],
    ['SUBTOTAL(109,Sales[n])', 3],
    ['SUM(A2:A5)', 4],
    ['SUM(Sales[x])', 4],
  ])('with %s in the last row of column B has %i rows', async (formula, length) => {
    const rows = rowsXml([['x', 'n'], ...[1, 2, 3].map((n) => [n, n])]);
    const last = `<row><c><v>4</v></c><c><f>${formula}</f><v>6</v></c></row>`;
    expect((await readBook(bookOf(rows + last))).rows).toHaveLength(length);
  });

  test.each([
    ['lists', [{ secret: 1 }]],
    [1, [{ secret: 1 }]],
    [2, [{ other: 7 }]],
    ['4', [{ other: 7 }]],
  ])('is chosen by the sheet %j', async (sheet, rows) => {
    expect(await readPath(fixture('report.xlsx'), { sheet })).toMatchObject({ rows, warnings: [] });
  });

  test.each([
    ['Sales 2042', /no sheet "Sales 2042". Did you mean "Sales 2024"/],
    ['Blank', /nothing in its sheet "Blank"/],
  ])('cannot be %s', (sheet, message) => expect(readPath(fixture('report.xlsx'), { sheet })).rejects.toThrow(message));

  test.each([
    ['report-uncalculated.xlsx', 'sheet "Sales 2024", row 4: "each"', 'sold', [4, 2, 0]],
    ['formulas.xlsx', 'sheet "Sheet1", row 2: "blind"', 'given', [0, 1, 2]],
  ])('fails only where a formula with no result is read: %s', async (name, place, column, values) => {
    await expect(readPath(fixture(name))).rejects.toThrow(`${place} is a formula whose result was not saved`);
    const { rows } = await readPath(fixture(name), {}, { fields: [{ name: column }] });
    expect(rows.map((row) => row[column])).toEqual(values);
  });
});

describe('cells', () => {
  test('of early dates, times of day and lengths of time', async () => {
    expect((await readPath(fixture('times.xlsx'))).rows).toEqual([
      { day: '1900-02-28', clock: '09:05:00', length: '36:00:00' },
      { day: '1900-03-01', clock: '23:59:59.500', length: '00:05:00' },
    ]);
  });

  test('of numbers are never reread under the decimal comma of text, or of a model', async () => {
    const book = workbookOf([['x'], [1.234], ['2,5'], ['1.234']]);
    expect((await readBook(book)).rows).toEqual([{ x: 1.234 }, { x: 2.5 }, { x: 1234 }]);
    const path = join(folderOf({ 'book.xlsx': workbookOf([['x'], [1.234]]) }), 'book.xlsx');
    const fields = [{ name: 'x', type: 'double', conventions: { decimal: 'comma' } }];
    expect((await readPath(path, {}, { fields })).rows).toEqual([{ x: 1.234 }]);
  });

  test('of text with two meanings are refused by sheet and row', async () => {
    await expect(readBook(workbookOf([['x'], [], [2.5], ['1,234']]))).rejects.toThrow(
      'book.xlsx, sheet "S", row 4: "1,234" in column "x" may be a fraction',
    );
  });

  test('with escapes, phonetic guides, prefixes and errors', async () => {
    const strings =
      '<si><r><t>東</t></r><r><t>京</t></r><rPh><t>トウキョウ</t></rPh></si><si><t>a_x0009_b_x005F_x0009_&#x1F3D4;</t></si>';
    const cells = ['t="s"><x:v>0', 't="s"><x:v>1', 't="e"><x:v>#SPILL!'];
    const rows = cells.map((cell) => `<x:row><x:c ${cell}</x:v></x:c></x:row>`).join('');
    expect((await readBook(bookOf(rowsXml([['two\nlines']]) + rows, '', strings), { header: true })).rows).toEqual(
      ['東京', 'a\tb_x0009_🏔', null].map((text) => ({ 'two\nlines': text })),
    );
  });
});

describe('is refused', () => {
  const table = workbookOf([['x'], [1234]]);
  const parts = partsOf(sheetXml(rowsXml([['x'], [1]])));

  test.each([
    ['.xls', readFileSync(fixture('refused.xls')), /old Excel workbook \(.xls\).*Save it as .xlsx/],
    ['.ods', readFileSync(fixture('refused.ods')), /OpenDocument.*Save it as .xlsx/],
    ['a password', readFileSync(fixture('refused-encrypted.xlsx')), /encrypted.*no password/],
    ['.xlsb', zipOf({ '_rels/.rels': parts['_rels/.rels'].replace('.xml', '.bin') }), /\(.xlsb\)/],
    ['an archive', zipOf({ 'a.csv': 'x\n1\n' }), /ZIP archive. Unpack it/],
    ['gzip', gzipSync(table), /inside gzip/],
    ['a download that stopped', table.subarray(0, -30), /cut short/],
    ['a changed digit', Buffer.from(table.toString('latin1').replace('1234', '1235'), 'latin1'), /checksum/],
    ['XML that stops', zipOf(partsOf('<worksheet><sheetData><row/>')), /cannot be read as an Excel workbook/],
    ['no cells', bookOf(''), /is empty/],
    [
      'only a hidden sheet',
      zipOf({ ...parts, 'xl/workbook.xml': parts['xl/workbook.xml'].replace('name=', 'state="hidden" name=') }),
      /To read "S" \(hidden\), set sheet/,
    ],
  ])('with advice: %s', (_, content, message) => expect(readBook(content)).rejects.toThrow(message));

  const diagonal = Array.from({ length: 6000 }, (_, n) => {
    const letters = [1 + Math.floor(n / 676), 1 + (Math.floor(n / 26) % 26), 1 + (n % 26)];
    return `<row><c r="${String.fromCharCode(...letters.map((letter) => 64 + letter))}${n + 1}"><v>1</v></c></row>`;
  });
  const repeats = `<row>${'<c t="s"><v>0</v></c>'.repeat(40)}</row>`;

  test.each([
    ['a bomb', () => deflatedWorkbook(sheetXml('<row/>'.repeat(2 ** 23))), /times its own size/],
    ['a stated size', () => deflatedWorkbook(sheetXml(''), 2 ** 31), /bytes of XML/],
    ['a false size', () => deflatedWorkbook(sheetXml('<row/>'.repeat(2 ** 18)), 100), /too many bytes/],
    ['a far row', () => bookOf('<row r="2000000000"/>'), /sheet "S".*rows in a sheet/],
    ['a far column', () => bookOf('<row><c r="ZZZZZZZZ1"/></row>'), /columns in a sheet/],
    ['a diagonal', () => bookOf(diagonal.join('')), /rows times columns/],
    ['nesting', () => bookOf('<a>'.repeat(100)), /levels of nesting/],
    ['a comment with no end', () => bookOf(`<!--${'<'.repeat(2 ** 21)}`), /one cell, tag or comment/],
    ['repeated text', () => bookOf(repeats, '', `<si><t>${'x'.repeat(2 ** 19)}</t></si>`), /in one row/],
  ])('at a limit: %s', (_, content, message) => expect(readBook(content())).rejects.toThrow(message));

  test('not for stating an absurd size, or an absurd merged range', async () => {
    const after = '<dimension ref="A1:XFD1048576"/><mergeCell ref="B1:XFD1048576"/>';
    expect((await readBook(bookOf(rowsXml([['x'], [1]]), after))).rows).toEqual([{ x: 1 }]);
  });
});

describe('is taken', () => {
  test('by train and score', { tags: ['needs-shared-data'] }, async (context) => {
    const book = sharedFile(context, 'cases/records/book.xlsx');
    const stages = [
      { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'features' },
      { type: 'LinearRegression', labelCol: 'y' },
    ];
    const cwd = folderOf({ 'spec.json': JSON.stringify({ name: 'book', data: { path: book, sheet: 1 }, stages }) });
    expect(await scoreline(['train', 'spec.json'], { cwd })).toMatchObject({ status: 0 });
    const predictions = jsonLines((await scoreline(['score', 'book', book, '--sheet', '1'], { cwd })).stdout);
    expect(predictions).toHaveLength(30);
    expect(predictions[10].prediction).toBeCloseTo(20);
    drop(cwd, 'none.xlsx', workbookOf([['x']]));
    expect((await scoreline(['score', 'book', 'none.xlsx'], { cwd })).stderr).toContain('none.xlsx has no rows');
  });

  test('by train with no spec, though its one feature counts up', { tags: ['needs-shared-data'] }, async (context) => {
    const book = sharedFile(context, 'cases/records/book.xlsx');
    expect(await scoreline(['train', book, '--label', 'y'], { cwd: scratch() })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('Using x, though it counts up like an id'),
    });
  });

  test('beside CSV in a folder, and by a stream, and a row that fails is kept as CSV', async () => {
    const folder = scratch();
    drop(folder, 'in/a.csv', 'x\n1\n');
    drop(folder, 'in/b.xlsx', workbookOf([['X'], [2.5], ['no, ne']]));
    const { batches } = await drain(folder, { source: { type: 'file', path: 'in/b.xlsx', settle: '10ms' } });
    expect(batches.flat()).toEqual([{ X: '2.5' }, { X: 'no, ne' }]);
    const seen = [];
    for await (const batch of (await openData({ path: join(folder, 'in'), schema: { x: 'double' } })).batches()) {
      const verdicts = new Verdicts(batch.length);
      seen.push(...toRows(await batch.decode(undefined, verdicts)).map(({ x }) => x));
      for (const [row] of verdicts.failures()) seen.push(batch.place(row), String(batch.original(row)));
    }
    expect(seen).toEqual([1, 2.5, null, 'b.xlsx, sheet "S", row 3', '"no, ne"']);
  });

  test('as a table, whatever its name', async () => {
    const path = join(scratch(), 'towns');
    copyFileSync(fixture('report.xlsx'), path);
    const request = (key: string) => ({ name: 'towns', key: [{ name: key }], columns: [{ name: 'sold' }] });
    expect((await readTable({ path }, request('town'))).find(['Jena'])).toEqual([[2]]);
    await expect(readTable({ path }, request('region'))).rejects.toThrow(/"Sales 2024", row 4 and .*row 5/);
  });

  test('as an upload', async () => {
    const api = await startApi();
    api.startTrainer();
    const rows = Array.from({ length: 30 }, (_, x) => [x / 2, x]);
    await api.call('PUT', 'datasets/line.xlsx', workbookOf([['x', 'y'], ...rows]));
    expect(await api.get('datasets/line.xlsx/columns')).toEqual({ columns: ['x', 'y'] });
    expect(await api.runJob({ dataset: 'line.xlsx', label: 'y' })).toMatchObject({ state: 'succeeded' });
  });
});
