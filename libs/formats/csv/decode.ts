import { ScorelineError } from '../../core/index.ts';
import {
  type ByteSlices,
  type FieldRequest,
  Frame,
  type NamedColumn,
  NameMatcher,
  noInputsMessage,
  nullColumn,
  type ScalarType,
  twoNamesFit,
  type Verdicts,
} from '../../frame/index.ts';
import { delimiterOf } from '../shared/files/options.ts';
import type { RecordDecoder } from '../shared/records/contract.ts';
import { TOMBSTONE } from '../shared/records/fault.ts';
import type { CodecContext, DecoderOptions } from '../shared/records/options.ts';
import { Evidence } from '../shared/values/evidence.ts';
import { Shape } from '../shared/values/shapes.ts';
import type { CellFormat } from './conventions.ts';
import { convertCells } from './convert.ts';
import { QUOTE_FAULT, Records } from './records.ts';

function splitMessages({ bytes, starts, ends }: ByteSlices, delimiter: string): Records {
  const records = new Records(bytes, { delimiter, quote: '"', backslash: false });
  for (let row = 0; row < starts.length; row++) {
    const first = records.fields.count;
    const end = starts[row] < 0 ? ends[row] : records.fields.split(starts[row], ends[row]);
    if (starts[row] < 0) records.faults.set(row, TOMBSTONE.message);
    else if (end < 0) records.faults.set(row, QUOTE_FAULT);
    else if (end < ends[row] && bytes.toString('latin1', end, ends[row]).trim() !== '')
      records.faults.set(row, 'The record holds more than one line');
    records.add(starts[row], ends[row], row, first);
  }
  return records;
}

/** One batch is too little to settle a decimal comma or the order of a date, so such values stay text. */
function inferType(records: Records, column: number): ScalarType {
  const evidence = new Evidence();
  evidence.observe(records, column, () => '', records.faults);
  const { kind = 'string' } = evidence;
  const ambiguous = [
    Shape.commaFraction,
    Shape.commaWhole,
    Shape.commaEither,
    Shape.dayFirst,
    Shape.monthFirst,
    Shape.dateEither,
  ];
  if (evidence.count(...ambiguous) > 0) return 'string';
  if (kind !== 'number') return kind;
  return evidence.count(Shape.whole, Shape.pointWhole) === evidence.filled ? 'long' : 'double';
}

/** Messages that are one delimited line each, whose fields are `names` in order. Cells read as they do in files. */
function decodeCsvLines(
  messages: ByteSlices,
  names: readonly string[],
  fields: readonly FieldRequest[] | undefined,
  verdicts: Verdicts,
  delimiter = ',',
): Frame {
  const records = splitMessages(messages, delimiterOf(delimiter));
  records.checkWidths(names);
  for (const [row, fault] of records.faults) verdicts.fail(row, 'MALFORMED_RECORD', fault);

  const wanted: readonly FieldRequest[] = fields ?? names.map((name) => ({ name }));
  const spellings = new NameMatcher(wanted).spellings(names);
  const columnOf = (field: FieldRequest): number => {
    const [one, another] = spellings[wanted.indexOf(field)];
    if (another !== undefined)
      throw new ScorelineError('BAD_SPEC', `columns: ${twoNamesFit(field.name, one, another)}`);
    return names.indexOf(one);
  };
  const inputs = wanted.filter((field) => field.input);
  if (inputs.length > 0 && inputs.every((field) => columnOf(field) < 0))
    for (let row = 0; row < records.length; row++) verdicts.fail(row, 'NO_INPUTS', noInputsMessage(wanted));

  for (const field of inputs)
    if (columnOf(field) < 0) verdicts.absent.set(field.name, new Uint8Array(records.length).fill(1));

  const columns = wanted.map((field): NamedColumn => {
    const { name, type } = field;
    const column = columnOf(field);
    if (column < 0) return [name, nullColumn(type ?? 'string', records.length)];
    const format: CellFormat = {
      name,
      type: type ?? inferType(records, column),
      // NA stays text among words, as it does in a JSON record, unless the model knows better.
      nulls: 'markersExceptNa',
      conventions: delimiterOf(delimiter) === ',' ? { decimal: 'point', ...field.conventions } : field.conventions,
    };
    return [name, convertCells(records, column, format, verdicts)];
  });
  return new Frame(records.length, columns);
}

export function csvDecoder({ columns, delimiter }: DecoderOptions, context: CodecContext): RecordDecoder {
  const names = columns ?? context.columns;
  if (!names)
    throw new ScorelineError(
      'BAD_SPEC',
      'CSV records have no header, so the source needs columns: their names, in order',
    );
  return { decode: async (messages, fields, verdicts) => decodeCsvLines(messages, names, fields, verdicts, delimiter) };
}
