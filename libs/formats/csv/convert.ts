import { isUtf8 } from 'node:buffer';
import { quote } from '../../core/index.ts';
import {
  ColumnReader,
  isCategory,
  MISSING_TEXT,
  type NumberColumn,
  respelt,
  type ScalarColumn,
  type TextColumn,
  type Verdicts,
} from '../../frame/index.ts';
import { PlainNumbers } from '../shared/values/numbers.ts';
import { SpanDictionary } from '../shared/values/span-dictionary.ts';
import type { CellFormat } from './conventions.ts';
import { unguardFormula } from './encode.ts';
import type { Records } from './records.ts';
import { BARE, ESCAPED } from './splitter.ts';

const NULL = -1;

/** Converts one column of the records. A cell that does not fit the type is null, and fails its row. */
export function convertCells(records: Records, column: number, format: CellFormat, verdicts: Verdicts): ScalarColumn {
  const convert = format.type === 'string' ? toText : toNumbers;
  return convert(records, column, format, verdicts);
}

function toNumbers(records: Records, column: number, format: CellFormat, verdicts: Verdicts): NumberColumn {
  const { fields, firsts, widths, length } = records;
  const { bytes, starts, ends } = fields;
  const type = format.type as NumberColumn['type'];
  const readsPlain = type === 'double' || type === 'long';
  const readsPoints = type === 'double' && format.conventions?.decimal !== 'comma';
  const numbers = new PlainNumbers();
  const values = new Float64Array(length);
  const others: number[] = [];
  for (let row = 0; row < length; row++) {
    const field = firsts[row] + column;
    const plain = readsPlain && column < widths[row] && numbers.scan(bytes, starts[field], ends[field], values, row);
    if (!plain || (numbers.decimals >= 0 && !readsPoints)) others.push(row);
  }
  if (others.length === 0) return { type, values };

  const reader = new ColumnReader({ ...format, conventions: { ...format.conventions, missing: 'markers' } }, verdicts);
  for (const row of others) {
    const field = firsts[row] + column;
    if (column >= widths[row] || starts[field] === ends[field]) continue;
    const text = fields.text(field).trim();
    reader.set(row, readsPlain && records.doubles?.[field] ? Number(text) : text);
  }
  const converted = reader.build() as NumberColumn;
  const nulls = new Uint8Array(length);
  for (const row of others) {
    values[row] = converted.values[row];
    nulls[row] = converted.nulls?.[row] ?? 0;
  }
  return { type, values, nulls: nulls.includes(1) ? nulls : undefined, exact: converted.exact };
}

function toText(records: Records, column: number, format: CellFormat, verdicts: Verdicts): TextColumn {
  const { name, nulls, conventions = {} } = format;
  const { fields, firsts, widths, length } = records;
  const { bytes, starts, ends, kinds } = fields;
  const codes = new Int32Array(length).fill(NULL);
  const dictionary: string[] = [];
  const spans = new SpanDictionary(bytes);
  /** The code for each distinct span, when it is bare and when it is quoted. */
  const known: (number | undefined)[][] = [[], []];

  function codeFor(field: number, span: string): number {
    const bare = kinds[field] === BARE;
    const text = bare ? span.trim() : unguardFormula(kinds[field] === ESCAPED ? fields.text(field) : span);
    const isMarker = nulls !== 'empty' && bare && MISSING_TEXT.has(text) && (nulls === 'markers' || text !== 'NA');
    const isEmpty = text === '' && (bare || nulls !== 'empty');
    if (isEmpty || (isMarker && !isCategory(text, conventions))) return NULL;
    // macOS stores an accent apart from its letter, which would make two categories of one word.
    return dictionary.push(span.length === ends[field] - starts[field] ? text : text.normalize()) - 1;
  }

  for (let row = 0; row < length; row++) {
    if (column >= widths[row]) continue;
    const field = firsts[row] + column;
    const span = spans.codeOf(starts[field], ends[field]);
    const seen = known[kinds[field] === BARE ? 0 : 1];
    if (seen[span] === undefined) {
      const text = spans.entries[span];
      if (text.includes('\ufffd') && !isUtf8(bytes.subarray(starts[field], ends[field]))) {
        const problem = `${quote(name)} is ${quote(text)}, which is not valid UTF-8`;
        verdicts.fail(row, 'MALFORMED_RECORD', `${problem}. Mend the value, or set the encoding`);
        continue;
      }
      seen[span] = codeFor(field, text);
    }
    codes[row] = seen[span];
  }
  return respelt({ type: 'string', codes, dictionary }, format, verdicts);
}
