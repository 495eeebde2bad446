// A graph's declared shapes are often absent or wrong, and do not say whether its rows affect each other. So it is run.
import { quote, Random, ScorelineError } from '../../core/index.ts';
import type { OnnxLayout, OnnxType } from '../../ml/index.ts';
import { allocate, isFloat, type Layout, Refusal, type Session, sizeOf, type Values } from '../../onnx/index.ts';
import type { ColumnUse } from './columns.ts';
import type { InputLayout } from './inputs.ts';

export type Cell = number | string;
type Port = Omit<OnnxLayout['outputs'][number], 'width'>;

export interface TriedOutput extends Port {
  readonly width: number;
  /** Its values for each of the trial's rows. */
  readonly samples: readonly (readonly Cell[])[];
}

export interface Trial {
  /** Made-up rows that the model takes. */
  readonly rows: readonly (readonly Cell[])[];
  /** The outputs whose values for a row are the same alone and in a batch. */
  readonly outputs: readonly TriedOutput[];
}

const ROWS = 12;
/** A batch and a single row go through different kernels, which round differently. */
const TOLERANCE = 1e-4;

/** Known categories, small counts that can be indexes, and numbers of several sizes, of which half the rows have no negatives. */
function madeUpCell(type: OnnxType, { categories }: ColumnUse, row: number, random: Random): Cell {
  const category = categories?.[random.below(categories.length)];
  if (type === 'string') return String(category ?? 'a');
  if (typeof category === 'bigint') return Number(category);
  if (!isFloat(type)) return row < 2 ? row : random.below(2);
  return Math.round((random.next() - (row % 2) / 2) * 3 ** (row >> 2) * 1024) / 256;
}

const cellsOf = (values: Values): Cell[] =>
  Array.from(values, (value) => (typeof value === 'bigint' ? String(value) : value));

function areClose(first: readonly Cell[], second: readonly Cell[]): boolean {
  const scale = first.reduce((top: number, cell) => (Number.isFinite(cell) ? Math.max(top, Math.abs(+cell)) : top), 1);
  const isClose = (a: Cell, b: Cell): boolean =>
    Object.is(a, b) || (typeof a === 'number' && Math.abs(a - Number(b)) <= TOLERANCE * scale);
  return first.length === second.length && first.every((cell, at) => isClose(cell, second[at]));
}

/** Each output's values for these rows, or the runtime's refusal. */
async function run(session: Session, layout: Layout, rows: Trial['rows']): Promise<Cell[][] | Refusal> {
  let start = 0;
  const inputs = layout.inputs.map(({ type, shape }) => {
    const width = sizeOf(shape);
    const values = allocate(type, rows.length * width);
    for (const [row, cells] of rows.entries())
      for (let slot = 0; slot < width; slot++)
        values[row * width + slot] = type === 'int64' ? BigInt(cells[start + slot]) : cells[start + slot];
    start += width;
    return values;
  });
  try {
    return (await session.trial(layout, { count: rows.length, inputs })).map(cellsOf);
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

export async function tryOut(
  session: Session,
  { inputs, batch }: InputLayout,
  ports: readonly Port[],
  uses: readonly ColumnUse[],
): Promise<Trial> {
  const layout = { inputs, batch, outputs: ports.map((port) => ({ ...port, width: 1 })) };
  const types = inputs.flatMap(({ type, shape }) => new Array<OnnxType>(sizeOf(shape)).fill(type));
  const random = new Random(1);
  const rows: Cell[][] = [];
  const alone: Cell[][][] = [];
  let refusal: Refusal | undefined;
  for (let row = 0; row < ROWS; row++) {
    const cells = types.map((type, column) => madeUpCell(type, uses[column], row, random));
    const found = await run(session, layout, [cells]);
    if (found instanceof Refusal) refusal ??= found;
    else [rows[rows.length], alone[alone.length]] = [cells, found];
  }
  if (rows.length === 0)
    throw new ScorelineError('BAD_MODEL', `The model scores none of ${ROWS} made-up rows: ${refusal?.message}`);

  const again = await run(session, layout, [rows[0]]);
  const varying = ports.find((_, at) => again instanceof Refusal || !areClose(alone[0][at], again[at]));
  if (varying)
    throw new ScorelineError(
      'UNSUPPORTED',
      `The model's output ${quote(varying.name)} differs each time for the same row. Export it in evaluation mode, with no dropout`,
    );

  const padding = typeof batch === 'number' ? batch : 1;
  const count = batch === 'any' ? ROWS : Math.min(padding, ROWS);
  const together = await run(
    session,
    layout,
    Array.from({ length: count }, (_, row) => rows[row % rows.length]),
  );
  const outputs = ports.flatMap((port, at): TriedOutput[] => {
    const width = alone[0][at].length / padding;
    if (together instanceof Refusal || width === 0 || !Number.isInteger(width)) return [];
    const samples = alone.map((found) => found[at].slice(0, width));
    const agrees = (row: number): boolean =>
      areClose(samples[row % rows.length], together[at].slice(row * width, (row + 1) * width));
    const isRowWise =
      alone.every((found) => found[at].length === width * padding) &&
      together[at].length === width * Math.max(count, padding) &&
      Array.from({ length: count }, (_, row) => row).every(agrees);
    return isRowWise ? [{ ...port, width, samples }] : [];
  });
  return { rows, outputs };
}
