// Follows each input column to the operators that use it. That shows whether the model expects missing values in the column,
// and which categories it knows.
import { type Constants, ELEMENT_TYPES, isFloat, type Node, type OnnxModel, sizeOf } from '../../onnx/index.ts';
import { constantsIn, readsOf } from './graph.ts';
import type { InputLayout } from './inputs.ts';

export interface ColumnUse {
  /** True only where every use of the column is certain to expect NaN. */
  takesMissing: boolean;
  categories?: Constants;
}

interface Slot {
  readonly column: number;
  /** What has become of a NaN: it is still one, it has been imputed, or a cast has made it an arbitrary number. */
  readonly missing: 'kept' | 'filled' | 'lost';
}

/** The columns in a value. If `ordered`, they are its second and last axis, and otherwise they are somewhere in it. */
interface Lineage {
  readonly slots: readonly Slot[];
  readonly ordered: boolean;
}

/** A graph can double a value's columns with each node. Past this many steps, nothing is known of any column. */
const MAX_STEPS = 20_000_000;
const REARRANGING = new Set(['Reshape', 'Flatten', 'Squeeze', 'Unsqueeze', 'Transpose', 'Slice', 'Split']);

function changed({ slots, ordered }: Lineage, missing: Slot['missing']): Lineage {
  return { slots: slots.map((slot) => (slot.missing === 'kept' ? { ...slot, missing } : slot)), ordered };
}

const isAlongColumns = (node: Node): boolean => [1n, -1n].some((axis) => axis === constantsIn(node, 'axis')[0]);

function picked({ slots, ordered }: Lineage, indexes: Constants): Lineage {
  const found = indexes.map((index) => slots.at(Number(index)));
  if (ordered && found.length > 0 && found.every((slot) => slot !== undefined))
    // A single index may be a scalar, which takes the axis away.
    return { slots: found, ordered: found.length > 1 };
  return { slots, ordered: false };
}

/** The lineage of a node's outputs, if all that it does is pass columns on. */
function passedOn(node: Node, known: ReadonlyMap<string, Lineage>, { graph }: OnnxModel): Lineage | undefined {
  const { operator, inputs, attributes } = node;
  const sources = inputs.map((name) => known.get(name));
  if (operator === 'Concat' && sources.some(Boolean)) {
    const ordered = isAlongColumns(node) && sources.every((source) => source?.ordered);
    return { slots: sources.flatMap((source) => source?.slots ?? []), ordered };
  }
  if (operator === 'Where' && sources[2] && !sources[0] && !sources[1]) {
    const test = graph.writerOf(inputs[0]);
    return test?.operator === 'IsNaN' && test.inputs[0] === inputs[2] ? changed(sources[2], 'filled') : undefined;
  }
  const [source, ...others] = sources;
  if (!source || others.some(Boolean)) return undefined;
  if (REARRANGING.has(operator)) return { slots: source.slots, ordered: false };
  switch (operator) {
    case 'Identity':
    case 'Scaler':
      return source;
    case 'Cast':
      return isFloat(ELEMENT_TYPES[Number(constantsIn(node, 'to')[0])]) ? source : changed(source, 'lost');
    case 'Imputer':
      return Number.isNaN(attributes.get('replaced_value_float')?.float) ? changed(source, 'filled') : source;
    case 'Gather':
      return picked(source, isAlongColumns(node) ? graph.constantsOf(inputs[1]) : []);
    case 'ArrayFeatureExtractor':
      return picked(source, graph.constantsOf(inputs[1]));
    default:
      return undefined;
  }
}

/** Any forest sends NaN somewhere. It was meant to if a split says where, or if CatBoost wrote it, whose default is no mark. */
function expectsNaN({ operator, attributes }: Node, { producer }: OnnxModel): boolean {
  if (operator === 'IsNaN' || operator === 'Shape') return true;
  if (!operator.startsWith('TreeEnsemble')) return false;
  return producer === 'CatBoost' || attributes.get('nodes_missing_value_tracks_true')?.hasNonZero === true;
}

export function columnUses(model: OnnxModel, { inputs, batch }: InputLayout): ColumnUse[] {
  const uses: ColumnUse[] = [];
  const known = new Map<string, Lineage>();
  for (const { name, type, shape } of inputs) {
    const slots = Array.from({ length: sizeOf(shape) }, (): Slot => {
      return { column: uses.push({ takesMissing: isFloat(type) }) - 1, missing: 'kept' };
    });
    known.set(name, { slots, ordered: batch !== 'none' && shape.length === 1 });
  }

  let steps = 0;
  const isTooLong = (names: readonly string[]): boolean => {
    for (const name of names) steps += known.get(name)?.slots.length ?? 0;
    return steps > MAX_STEPS;
  };
  const unknown = (): ColumnUse[] => uses.map(() => ({ takesMissing: false }));
  const use = (name: string, expected: boolean, categories: Constants = []): void => {
    for (const { column, missing } of known.get(name)?.slots ?? []) {
      if (missing === 'lost' || (missing === 'kept' && !expected)) uses[column].takesMissing = false;
      if (categories.length > 0) uses[column].categories ??= categories;
    }
  };

  const written = new Set(known.keys());
  for (const node of model.graph.nodes) {
    const reads = readsOf(node);
    // In a graph whose nodes are out of order, a use could go unseen.
    const isEarly = reads.some((name) => model.graph.writerOf(name) && !written.has(name));
    if (isEarly || isTooLong(reads)) return unknown();
    const lineage = passedOn(node, known, model);
    for (const name of node.outputs) written.add(name);
    if (lineage) for (const name of node.outputs) known.set(name, lineage);
    else if (reads.some((name) => known.has(name))) {
      const categories = constantsIn(node, 'cats_strings', 'cats_int64s', 'keys_strings', 'keys_int64s');
      const expected = expectsNaN(node, model);
      for (const name of reads) use(name, expected, categories);
    }
  }
  const outputs = model.graph.outputs.map(({ name }) => name);
  if (isTooLong(outputs)) return unknown();
  for (const name of outputs) use(name, false);
  return uses;
}
