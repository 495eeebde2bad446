import { expect, test } from 'vitest';
import { csvHeader, csvLines } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import { read } from '../file-support.ts';

const FORMULAS = [
  ...['=1+1', '+1+1', '-A1', '@SUM(A1)', '-1+1', '+A1', '--1', '-1e5+A1', '-e5', '+1 555 0100'],
  ...[' =1', '\t1', '\r1', '\n=1', '\u00a0-A1', '\u200b=1', '\0=1', '＝1', '＋A1', '－A1', '＠A1', "'-A1", "''=1"],
];

test.for(FORMULAS)('%j is guarded as a value and as a header, and reads back', async (text) => {
  const frame = fromRows([{ id: 1, text }]);
  expect(csvLines(frame)).toEqual([`1,"'${text}"`]);
  expect(csvHeader(['id', text])).toBe(`id,"'${text}"`);
  expect((await read(`id,text\n${csvLines(frame)}\n`, { header: true })).rows).toEqual([{ id: 1, text }]);
});

test('a guarded header reads back', async () => {
  expect((await read(`${csvHeader(['id', '-A1'])}\n1,2\n`)).rows).toEqual([{ id: 1, '-A1': 2 }]);
});

test('numbers stay numbers, in columns of text too', () => {
  const texts = ['-5', '+5', '-0.5', '-.5', '-1.5E-7', '-3%', '-', 'a-b', 'a=b'];
  expect(csvLines(fromRows(texts.map((text) => ({ text }))))).toEqual(texts);
  expect(csvLines(fromRows([{ a: -5, b: -1.5e-7, c: -(2n ** 60n) }]))).toEqual(['-5,-1.5e-7,-1152921504606846976']);
});

test('a formula after a semicolon or a tab stays inside its field', () => {
  expect(csvLines(fromRows([{ a: 'x;=1', b: 'x\t-A1', c: 'x;y' }]))).toEqual(['"x;=1","x\t-A1",x;y']);
});
