import { quote } from '../core/index.ts';
import {
  convertColumn,
  type NamedColumn,
  type NumberColumn,
  type TextColumn,
  textAt,
  type Verdicts,
} from '../frame/index.ts';
import { ONNX_COLUMN_TYPES, type OnnxLayout, type OnnxType } from '../ml/index.ts';
import { allocate, isFloat, type Rows, sizeOf, type Values } from './runtime/tensors.ts';

/** One column's place in an input, which has `width` values for each row. */
interface Slot {
  readonly name: string;
  readonly type: OnnxType;
  readonly takesMissing: boolean;
  readonly into: Values;
  readonly offset: number;
  readonly width: number;
}

/** A comparison or a ReLU can turn NaN into an ordinary number, so a missing value would not show in the result. */
function failMissing({ name }: Slot, row: number, verdicts: Verdicts): void {
  verdicts.fail(row, 'NULL_VALUE', `${quote(name)} is missing, and the model is not known to handle that`);
}

function writeTexts(slot: Slot, column: TextColumn, verdicts: Verdicts): void {
  for (let row = 0; row < column.codes.length; row++) {
    const text = textAt(column, row);
    if (text === null && !slot.takesMissing) failMissing(slot, row, verdicts);
    // The runtime would read only as far as that.
    if (text?.includes('\0')) verdicts.fail(row, 'INVALID_VALUE', `${quote(slot.name)} has a NUL character`);
    slot.into[row * slot.width + slot.offset] = text ?? '';
  }
}

function writeNumbers(slot: Slot, { values, exact }: NumberColumn, verdicts: Verdicts): void {
  const { name, type, into, offset, width } = slot;
  const float = isFloat(type);
  for (let row = 0, at = offset; row < values.length; row++, at += width) {
    const value = values[row];
    if (Number.isNaN(value)) {
      if (float && slot.takesMissing) into[at] = value;
      else failMissing(slot, row, verdicts);
    } else if (type === 'int64') into[at] = exact?.get(row) ?? BigInt(value);
    else {
      into[at] = value;
      // A typed array wraps an integer around, and rounds a large float to infinity.
      if (float ? !Number.isFinite(into[at]) : into[at] !== value)
        verdicts.fail(
          row,
          'INVALID_VALUE',
          `${quote(name)} is ${value}, which is out of range for the model's ${type}`,
        );
    }
  }
}

/** The graph's inputs for every row. A row with a value that the graph cannot be trusted with fails. */
export function feed(
  { inputs, takesMissing }: Pick<OnnxLayout, 'inputs' | 'takesMissing'>,
  columns: readonly NamedColumn[],
  verdicts: Verdicts,
): Rows {
  const allowed = new Set(takesMissing);
  let place = 0;
  const filled = inputs.map(({ type, shape }) => {
    const width = sizeOf(shape);
    const into = allocate(type, verdicts.length * width);
    for (let offset = 0; offset < width; offset++, place++) {
      const [name, given] = columns[place];
      const slot = { name, type, takesMissing: allowed.has(place), into, offset, width };
      const column = convertColumn(name, given, ONNX_COLUMN_TYPES[type], verdicts);
      if (type === 'string') writeTexts(slot, column as TextColumn, verdicts);
      else writeNumbers(slot, column as NumberColumn, verdicts);
    }
    return into;
  });
  return { count: verdicts.length, inputs: filled };
}
