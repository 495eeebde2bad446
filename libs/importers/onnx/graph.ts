// Questions about a graph's structure.
import type { Constants, Graph, Node } from '../../onnx/index.ts';

/** Operators that change a value's shape or type, and leave what it means. */
const RESHAPES = new Set(['Identity', 'Cast', 'Reshape', 'Flatten', 'Squeeze', 'Unsqueeze']);

/** The node that computes a value. Undefined for an input or a weight. */
export function sourceOf(graph: Graph, name: string, skipped: ReadonlySet<string> = RESHAPES): Node | undefined {
  let node = graph.writerOf(name);
  // A damaged graph may have a cycle.
  for (let left = graph.nodes.length; node && skipped.has(node.operator); node = graph.writerOf(node.inputs[0]))
    if (left-- === 0) return undefined;
  return node;
}

/** The first of these attributes that the node has. */
export function constantsIn(node: Node, ...names: string[]): Constants {
  return names.map((name) => node.attributes.get(name)?.constants ?? []).find(({ length }) => length > 0) ?? [];
}

/** The classes that a classifier or a ZipMap lists. */
export function classesIn(node: Node): string[] {
  return constantsIn(node, 'classlabels_strings', 'classlabels_int64s', 'classlabels_ints').map(String);
}

/** What a node reads. Its subgraphs can read any value from outside them. */
export function readsOf({ inputs, subgraphs }: Node): string[] {
  const inner = subgraphs.flatMap(({ nodes, outputs }) => [
    ...nodes.flatMap(readsOf),
    ...outputs.map(({ name }) => name),
  ]);
  return [...inputs, ...inner];
}

/** The values that depend on the graph's inputs. */
export function variablesOf({ inputs, nodes }: Graph): Set<string> {
  const readers = new Map<string, Node[]>();
  for (const node of nodes)
    for (const name of readsOf(node)) (readers.get(name) ?? readers.set(name, []).get(name))?.push(node);
  const variables = new Set(inputs.map(({ name }) => name));
  const reached = new Set<Node>();
  for (const name of variables)
    for (const node of readers.get(name) ?? []) {
      if (!reached.has(node)) for (const output of node.outputs) if (output !== '') variables.add(output);
      reached.add(node);
    }
  return variables;
}
