import { counted, quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import { ONNX_COLUMN_TYPES, type OnnxLayout, type OnnxType } from '../../ml/index.ts';
import { enforceBatchSize, isFloat, type Port, sizeOf } from '../../onnx/index.ts';
import { featureNames, type ImportOptions, refuseUnsupported } from '../options.ts';

export type InputLayout = Pick<OnnxLayout, 'inputs' | 'batch'>;
type Shape = readonly (number | null)[];

export const isSupported = (type: string): type is OnnxType => Object.hasOwn(ONNX_COLUMN_TYPES, type);

/** Sizes an axis that may have any, so that the row has a value for each of `--features`. */
function resolved(ports: readonly Port[], shapes: readonly Shape[], { features }: ImportOptions): OnnxLayout['inputs'] {
  const open = ports.flatMap((port, at) => shapes[at].filter((size) => size === null).map(() => ({ ...port, at })));
  const widths = shapes.map((shape) => sizeOf(shape.map((size) => size ?? 1)));
  let size = 1;
  if (open.length > 0) {
    const [{ name, at }] = open;
    const problem = `The model does not say how many values its input ${quote(name)} takes for a row`;
    if (open.length > 1)
      throw new ScorelineError('UNSUPPORTED', `${problem}. Export it with a fixed size for every axis but the first`);
    if (!features) throw new ScorelineError('BAD_USAGE', `${problem}. Name its columns with --features`);
    size = 1 + (features.length - widths.reduce((sum, width) => sum + width)) / widths[at];
    if (!Number.isInteger(size) || size < 1)
      throw new ScorelineError(
        'BAD_USAGE',
        `The input ${quote(name)} takes a multiple of ${widths[at]} values, which ${counted(features.length, 'feature')} do not make`,
      );
  }
  return ports.map(({ name, type }, at) => ({
    name,
    type: type as OnnxType,
    shape: shapes[at].map((own) => own ?? size),
  }));
}

/** The ways in which rows might fill the inputs, likeliest first. Only a trial can tell which is right. */
export function inputLayouts(ports: readonly Port[], options: ImportOptions): InputLayout[] {
  if (ports.length === 0) throw new ScorelineError('UNSUPPORTED', 'The ONNX model has no inputs');
  refuseUnsupported(
    'ONNX',
    ports
      .filter(({ type }) => !isSupported(type))
      .map(({ name, type }) => `the input ${quote(name)}, which is a ${type}`),
  );
  const shapes = ports.map(({ shape }): Shape => shape ?? [null, null]);
  const layout = (batch: InputLayout['batch'], own: readonly Shape[]): InputLayout => {
    const found = { batch, inputs: resolved(ports, own, options) };
    enforceBatchSize(found);
    return found;
  };
  const sizes = [...new Set(shapes.map(([size]) => size).filter((size) => size !== null))];
  if (sizes.length > 1 || shapes.some(({ length }) => length === 0)) return [layout('none', shapes)];

  // PyTorch's recurrent layers take [steps, batch, features] by default, and any module can be exported on one bare row.
  const [first] = shapes;
  const isSequence = ports.length === 1 && first.length === 3 && (first[0] ?? 1) > 1 && (first[1] ?? 1) === 1;
  if (isSequence && first[1] === null) return [layout('none', [first.with(1, 1)])];
  const rows = shapes.map((shape) => shape.slice(1));
  if (sizes.length === 0) return [layout('any', rows)];
  const mayBeOneRow = isSequence || (sizes[0] > 1 && shapes.every(({ length }) => length === 1));
  return [layout(sizes[0], rows), ...(mayBeOneRow ? [layout('none', shapes)] : [])];
}

/** One input gives f0, f1, …. Several give their own names, with `_0`, `_1`, … for one that has several values. */
export function columnNames({ inputs }: InputLayout, options: ImportOptions): string[] {
  const [{ type, shape }] = inputs;
  if (inputs.length === 1 && (isFloat(type) || sizeOf(shape) > 1))
    return featureNames(sizeOf(shape), undefined, options);
  const own = inputs.flatMap(({ name, shape }) =>
    sizeOf(shape) === 1 ? [name] : Array.from({ length: sizeOf(shape) }, (_, slot) => `${name}_${slot}`),
  );
  // Exporters change names, so they may be given. But --features goes by place, and must not swap two inputs.
  const names = featureNames(own.length, options.features ? undefined : own, options);
  const places = new Map(own.map((name, place) => [nameKey(name), place]));
  const moved = names.find((name, place) => (places.get(nameKey(name)) ?? place) !== place);
  if (moved === undefined) return names;
  throw new ScorelineError(
    'BAD_USAGE',
    `--features has ${quote(moved)} in another place than the model has. Give the names in the order of its inputs, or leave --features out`,
  );
}
