import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { RecordReader } from '../../../../libs/formats/csv/records.ts';
import { csvHeader, csvLines } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import { SEEDED, scratch } from '../../../support/index.ts';
import { readPath } from '../file-support.ts';

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units) });
const awkward = textOf(...'ab1 ,;|\t"\'\\\r\né😀=(-', 'NA', 'null');
const delimiters = fc.constantFrom(',', ';', '\t', '|', '::');

function recordsOf(bytes, delimiter, cuts = []) {
  const reader = new RecordReader({ delimiter, quote: '"', backslash: false }, 0);
  const edges = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).flatMap((end, index) => {
    const records = reader.read(bytes.subarray(edges[index], end), index === edges.length - 2);
    return records.firsts.map((first, row) => ({
      line: records.lines[row],
      faulty: records.faults.has(row),
      cells: Array.from({ length: records.widths[row] }, (_, column) => records.fields.text(first + column)),
    }));
  });
}

test('any cells, quoted as RFC 4180 says, read back however the bytes arrive', () => {
  const rows = fc.array(fc.array(awkward).map((cells) => ['k', ...cells]));
  const endings = fc.constantFrom('\n', '\r\n', '\r');
  fc.assert(
    fc.property(rows, delimiters, endings, fc.array(fc.nat()), (table, delimiter, ending, cuts) => {
      const quoted = (cell) => (/^\w*$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`);
      const bytes = Buffer.from(table.map((cells) => cells.map(quoted).join(delimiter)).join(ending));
      expect(recordsOf(bytes, delimiter, cuts).map(({ cells }) => cells)).toEqual(table);
    }),
    SEEDED,
  );
});

test('well-formed lines are never lost to the damaged ones between them', () => {
  const lines = fc.array(fc.constantFrom('good,1', '"open,2', 'a,"b"c', 'stray"quote,3'));
  fc.assert(
    fc.property(lines, fc.array(fc.nat()), (texts, cuts) => {
      const records = recordsOf(Buffer.from(texts.join('\n')), ',', cuts);
      expect(records.map(({ line }) => line)).toEqual(texts.map((_, index) => index + 1));
    }),
    SEEDED,
  );
});

test('what is written as CSV reads back the same', async () => {
  const path = join(scratch(), 'data.csv');
  const row = fc.record({
    id: fc.nat(),
    text: fc.option(awkward),
    number: fc.option(fc.double({ noNaN: true }).map((value) => value + 0)),
    whole: fc.option(fc.bigInt(2n ** 53n + 1n, 2n ** 63n - 1n)),
  });
  const schema = { id: 'long', text: 'string', number: 'double', whole: 'long' } as const;
  const fields = Object.entries(schema).map(([name, type]) => ({ name, type }));
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1 }), async (rows) => {
      const frame = fromRows(rows, fields);
      writeFileSync(path, [csvHeader(frame.names), ...csvLines(frame)].join('\n'));
      expect((await readPath(path, { schema })).rows).toEqual(rows);
    }),
    SEEDED,
  );
});

test('any bytes are read, or are refused with a coded message', async () => {
  const path = join(scratch(), 'data');
  const tokens = textOf(
    ...'a1.,; \t"\'\n\n\r#{}[]:',
    '1,234',
    '01/02/2024',
    'Total',
    'sep=',
    'PAR1',
    'Obj\x01',
    '\ufeff',
  );
  const contents = fc.oneof(
    fc.uint8Array(),
    fc.array(tokens).map((parts) => parts.join('')),
  );
  await fc.assert(
    fc.asyncProperty(contents, fc.constantFrom('failFast', 'permissive'), async (content, mode) => {
      writeFileSync(path, content);
      await readPath(path, { mode }).catch((error) => expect(error).toBeInstanceOf(ScorelineError));
    }),
    { ...SEEDED, numRuns: 400 },
  );
});
