import { isUtf8 } from 'node:buffer';
import { quote } from '../../core/index.ts';
import {
  Converter,
  DAY_MS,
  type NumberColumn,
  type ScalarColumn,
  type TextColumn,
  type Verdicts,
} from '../../frame/index.ts';
import { parseDate } from '../shared/values/dates.ts';
import { PlainNumbers, plainNumber } from '../shared/values/numbers.ts';
import { isMissingValue, MISSING_TEXT } from '../shared/values/shapes.ts';
import { SpanDictionary } from '../shared/values/span-dictionary.ts';
import type { Conventions } from './conventions.ts';
import { unguardFormula } from './encode.ts';
import type { Records } from './records.ts';
import { BARE, ESCAPED } from './splitter.ts';

const NULL = -1;

/** Converts one column of the records. A cell that does not fit the type is null, and fails its row. */
export function convertCells(
  records: Records,
  column: number,
  name: string,
  conventions: Conventions,
  verdicts: Verdicts,
): ScalarColumn {
  const convert = conventions.type === 'string' ? toText : toNumbers;
  return convert(records, column, name, conventions, verdicts);
}

/** A cell in the form that `Converter` takes. Text that has no such form is returned unchanged. */
function standardForm(text: string, { type, decimal, dateOrder }: Conventions): string | number | null {
  if (isMissingValue(text)) return null;
  if (type === 'date' || type === 'timestamp') {
    const time = parseDate(text, dateOrder);
    return time === undefined || (type === 'date' && time % DAY_MS !== 0) ? text : time;
  }
  // Under a decimal comma, 3.14 is not rewritten, and is then read with a decimal point: it has no other meaning.
  return plainNumber(text, decimal) ?? text;
}

function toNumbers(
  records: Records,
  column: number,
  name: string,
  conventions: Conventions,
  verdicts: Verdicts,
): NumberColumn {
  const { fields, firsts, widths, length } = records;
  const { bytes, starts, ends } = fields;
  const type = conventions.type as NumberColumn['type'];
  const readsPlain = type === 'double' || type === 'long';
  const readsPoints = type === 'double' && conventions.decimal === 'point';
  const numbers = new PlainNumbers();
  const values = new Float64Array(length);
  const others: number[] = [];
  for (let row = 0; row < length; row++) {
    const field = firsts[row] + column;
    const plain = readsPlain && column < widths[row] && numbers.scan(bytes, starts[field], ends[field], values, row);
    if (!plain || (numbers.decimals >= 0 && !readsPoints)) others.push(row);
  }
  if (others.length === 0) return { type, values };

  const converter = new Converter(name, type, verdicts);
  for (const row of others) {
    const field = firsts[row] + column;
    if (column < widths[row] && starts[field] < ends[field])
      converter.set(row, standardForm(fields.text(field).trim(), conventions));
  }
  const converted = converter.build() as NumberColumn;
  const nulls = new Uint8Array(length);
  for (const row of others) {
    values[row] = converted.values[row];
    nulls[row] = converted.nulls?.[row] ?? 0;
  }
  return { type, values, nulls: nulls.includes(1) ? nulls : undefined, exact: converted.exact };
}

function toText(
  records: Records,
  column: number,
  name: string,
  { nulls }: Conventions,
  verdicts: Verdicts,
): TextColumn {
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
    if (isMarker || (text === '' && (bare || nulls !== 'empty'))) return NULL;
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
  return { type: 'string', codes, dictionary };
}
