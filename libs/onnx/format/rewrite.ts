import { bytesField, editFields, integerField, lastText } from './protobuf.ts';
import { ATTRIBUTE, ELEMENT_TYPES, GRAPH, MODEL, NODE, TENSOR_TYPE, TYPE, VALUE_INFO } from './schema.ts';

/** Nodes are known by their place in the graph. */
export interface GraphEdits {
  readonly removedNodes: ReadonlySet<number>;
  /** By output: the tensor of floats that takes its place, or null to remove it. */
  readonly outputs: ReadonlyMap<string, string | null>;
  /** Tensors of floats that become outputs too. */
  readonly addedOutputs: readonly string[];
  /** By node: new values for one of its attributes that is a list of integers. */
  readonly attributes: ReadonlyMap<number, { readonly name: string; readonly values: readonly number[] }>;
}

const NOTHING = new Uint8Array();

function floatOutput(name: string): Buffer {
  const type = bytesField(TYPE.tensor, integerField(TENSOR_TYPE.element, ELEMENT_TYPES.indexOf('float32')));
  return bytesField(GRAPH.output, bytesField(VALUE_INFO.name, name), bytesField(VALUE_INFO.type, type));
}

function withIntegers(node: Buffer, name: string, values: readonly number[]): Buffer {
  return editFields(node, (field) => {
    if (field.number !== NODE.attribute || lastText(field.bytes, ATTRIBUTE.name) !== name) return undefined;
    const rest = editFields(field.bytes, ({ number }) => (number === ATTRIBUTE.integers ? NOTHING : undefined));
    return bytesField(NODE.attribute, rest, ...values.map((value) => integerField(ATTRIBUTE.integers, value)));
  });
}

function editGraph(graph: Buffer, { removedNodes, outputs, attributes }: GraphEdits): Buffer {
  let place = -1;
  return editFields(graph, (field) => {
    if (field.number === GRAPH.output) {
      const replacement = outputs.get(lastText(field.bytes, VALUE_INFO.name));
      if (replacement === undefined) return undefined;
      return replacement === null ? NOTHING : floatOutput(replacement);
    }
    if (field.number !== GRAPH.node) return undefined;
    if (removedNodes.has(++place)) return NOTHING;
    const attribute = attributes.get(place);
    return attribute && bytesField(GRAPH.node, withIntegers(field.bytes, attribute.name, attribute.values));
  });
}

/** The model with these changes. Every other byte is copied, so nothing that the reader skips is lost. */
export function rewriteModel(model: Uint8Array, edits: GraphEdits): Buffer {
  return editFields(model, (field) =>
    field.number === MODEL.graph
      ? bytesField(MODEL.graph, editGraph(field.bytes, edits), ...edits.addedOutputs.map(floatOutput))
      : undefined,
  );
}
