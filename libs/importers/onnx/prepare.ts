import { type Graph, type Node, type OnnxModel, readModel, rewriteModel } from '../../onnx/index.ts';
import { classesIn, sourceOf } from './graph.ts';

export interface Prepared {
  readonly bytes: Uint8Array;
  readonly model: OnnxModel;
  /** By output: the classes that it stands for, where the graph no longer says. */
  readonly classes: ReadonlyMap<string, readonly string[]>;
  /** The new names of the outputs that were maps. */
  readonly renamed: ReadonlyMap<string, string>;
  /** The labels that now hold a class's place. */
  readonly indexes: ReadonlySet<string>;
  /** The output that has been added for an isolation forest's score. */
  readonly anomalyScore?: string;
}

const IDENTITY = new Set(['Identity']);

/**
 * For a forest of two integer classes that has a weight for each, as CatBoost writes it, ONNX Runtime gives the label 0 or 1
 * whatever the classes are. With classes 1 and 2 that would pass for the other class. So they become 0 and 1 in the graph.
 */
function hasUnsafeLabels(node: Node | undefined): node is Node {
  if (node?.operator !== 'TreeEnsembleClassifier' || !node.attributes.has('classlabels_int64s')) return false;
  const classes = classesIn(node);
  return classes.length === 2 && classes.join() !== '0,1';
}

/** skl2onnx gives an isolation forest's score only as `offset - score`. The score itself is the power of 2 before that. */
function anomalyScoreOf({ producer, graph }: OnnxModel): string | undefined {
  if (producer !== 'skl2onnx' || graph.outputs.map(({ name }) => name).join() !== 'label,scores') return undefined;
  const sum = graph.outputs[1].type === 'float32' ? sourceOf(graph, 'scores', IDENTITY) : undefined;
  const negation = sum?.operator === 'Add' ? graph.writerOf(sum.inputs[0]) : undefined;
  const [score = ''] = negation?.operator === 'Neg' ? negation.inputs : [];
  return graph.writerOf(score)?.operator === 'Pow' ? score : undefined;
}

/** The nodes that hold a ZipMap's maps: itself, and the copies of its result. */
function mapNodes(graph: Graph): Set<number> {
  const maps = new Set<string>();
  const places = new Set<number>();
  for (const [place, { operator, inputs, outputs }] of graph.nodes.entries()) {
    if (operator !== 'ZipMap' && !(operator === 'Identity' && maps.has(inputs[0]))) continue;
    maps.add(outputs[0]);
    places.add(place);
  }
  return places;
}

/** Makes each ZipMap's input an output in its place, since the runtime cannot return maps. No number changes. */
export function prepare(bytes: Uint8Array, model: OnnxModel): Prepared {
  const { graph } = model;
  const taken = new Set(graph.outputs.map(({ name }) => name));
  const [classes, renamed, indexes] = [new Map<string, string[]>(), new Map<string, string>(), new Set<string>()];
  const outputs = new Map<string, string | null>();
  const attributes = new Map<number, { name: string; values: number[] }>();
  for (const { name, type } of graph.outputs) {
    const source = sourceOf(graph, name, type === 'sequence' ? IDENTITY : undefined);
    if (source?.operator === 'ZipMap') {
      const [scores = ''] = source.inputs;
      outputs.set(name, taken.has(scores) ? null : scores);
      taken.add(scores);
      renamed.set(name, scores);
      classes.set(scores, classesIn(source));
    } else if (type.startsWith('int') && hasUnsafeLabels(source)) {
      attributes.set(graph.nodes.indexOf(source), { name: 'classlabels_int64s', values: [0, 1] });
      classes.set(name, classesIn(source));
      indexes.add(name);
    }
  }
  const anomalyScore = anomalyScoreOf(model);
  const addedOutputs = anomalyScore === undefined ? [] : [anomalyScore];
  const found = { classes, renamed, indexes, anomalyScore };
  if (outputs.size + attributes.size + addedOutputs.length === 0) return { ...found, bytes, model };
  const rewritten = rewriteModel(bytes, { removedNodes: mapNodes(graph), outputs, addedOutputs, attributes });
  return { ...found, bytes: rewritten, model: readModel(rewritten) };
}
