import { enforceLimit } from '../../core/index.ts';
import { ONNX_LIMITS } from '../limits.ts';
import { damaged, Fields, fieldsNumbered, lastBytes, lastInteger, lastText } from './protobuf.ts';
import {
  ATTRIBUTE,
  AXIS,
  ELEMENT_TYPES,
  ENTRY,
  FUNCTION,
  GRAPH,
  MODEL,
  NODE,
  SHAPE,
  SPARSE_TENSOR,
  TENSOR,
  TENSOR_TYPE,
  TRAINING_INFO,
  TYPE,
  VALUE_INFO,
} from './schema.ts';
import { Attribute, type Constants, tensorConstants } from './values.ts';

/** An input or an output of a graph. */
export interface Port {
  readonly name: string;
  /** A tensor's element type, such as `float32`, or else what it is: `sequence`, `map`. */
  readonly type: string;
  /** Null for an axis of any size. Absent if the graph does not say how many axes there are. */
  readonly shape?: readonly (number | null)[];
}

export interface Node {
  readonly domain: string;
  readonly operator: string;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly attributes: ReadonlyMap<string, Attribute>;
  readonly subgraphs: readonly Graph[];
}

export interface Graph {
  readonly nodes: readonly Node[];
  /** Those that must be fed. Older models list their weights as inputs too. */
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  /** The node that writes a value. */
  writerOf(name: string): Node | undefined;
  /** Empty if the value is not a constant of integers or texts. */
  constantsOf(name: string): Constants;
}

/** What a ModelProto says, apart from its weights. */
export interface OnnxModel {
  readonly producer: string;
  readonly producerVersion: string;
  readonly metadata: ReadonlyMap<string, string>;
  readonly graph: Graph;
  /** The operators that the model defines from other operators. */
  readonly functions: readonly Pick<Node, 'domain' | 'operator'>[];
  /** The nodes of the graph, of its subgraphs and of its functions. */
  readonly allNodes: readonly Node[];
  /** The files that tensors anywhere in the model are kept in. */
  readonly externalFiles: readonly string[];
}

/** Walks every place that can hold a node or a tensor, so that none reaches the runtime unseen. */
class Reader {
  readonly #nodes: Node[] = [];
  readonly #externalFiles = new Set<string>();
  #parts = 0;

  model(message: Uint8Array): OnnxModel {
    const metadata = new Map<string, string>();
    const functions: Pick<Node, 'domain' | 'operator'>[] = [];
    let graph: Graph | undefined;
    for (const field = new Fields(message); field.next(); ) {
      this.#count();
      if (field.number === MODEL.graph) {
        // The runtime would merge the two.
        if (graph) throw damaged('it has two graphs');
        graph = this.#graph(field.bytes, 0);
      } else if (field.number === MODEL.function) functions.push(this.#function(field.bytes));
      else if (field.number === MODEL.metadata)
        metadata.set(lastText(field.bytes, ENTRY.key), lastText(field.bytes, ENTRY.value));
      else if (field.number === MODEL.trainingInfo)
        for (const number of Object.values(TRAINING_INFO))
          for (const own of fieldsNumbered(field.bytes, number)) this.#graph(own.bytes, 1);
    }
    if (!graph) throw damaged('it has no graph');
    return {
      producer: lastText(message, MODEL.producer),
      producerVersion: lastText(message, MODEL.producerVersion),
      metadata,
      graph,
      functions,
      allNodes: this.#nodes,
      externalFiles: [...this.#externalFiles],
    };
  }

  #count(): void {
    enforceLimit(ONNX_LIMITS.parts, ++this.#parts, 'The model');
  }

  #graph(message: Buffer, depth: number): Graph {
    enforceLimit(ONNX_LIMITS.nesting, depth, 'The model');
    this.#count();
    const nodes: Node[] = [];
    const [inputs, outputs]: Port[][] = [[], []];
    const initializers = new Map<string, Buffer | undefined>();
    for (const field = new Fields(message); field.next(); ) {
      if (field.number === GRAPH.node) nodes.push(this.#node(field.bytes, depth));
      else if (field.number === GRAPH.input) inputs.push(this.#port(field.bytes));
      else if (field.number === GRAPH.output) outputs.push(this.#port(field.bytes));
      else if (field.number === GRAPH.initializer) initializers.set(this.#tensor(field.bytes), field.bytes);
      else if (field.number === GRAPH.sparseInitializer) initializers.set(this.#sparseTensor(field.bytes), undefined);
    }
    const writers = new Map(nodes.flatMap((node) => node.outputs.map((name) => [name, node])));
    return {
      nodes,
      inputs: inputs.filter(({ name }) => !initializers.has(name)),
      outputs,
      writerOf: (name) => writers.get(name),
      constantsOf(name) {
        const [tensor, writer] = [initializers.get(name), writers.get(name)];
        if (tensor) return tensorConstants(tensor);
        return (writer?.operator === 'Constant' && [...writer.attributes.values()][0]?.constants) || [];
      },
    };
  }

  #function(message: Buffer): Pick<Node, 'domain' | 'operator'> {
    for (const field = new Fields(message); field.next(); ) {
      if (field.number === FUNCTION.node) this.#node(field.bytes, 1);
      else if (field.number === FUNCTION.defaultAttribute) this.#attribute(field.bytes, 1, []);
    }
    return { domain: lastText(message, FUNCTION.domain), operator: lastText(message, FUNCTION.name) };
  }

  #node(message: Buffer, depth: number): Node {
    this.#count();
    const [inputs, outputs]: string[][] = [[], []];
    const attributes = new Map<string, Attribute>();
    const subgraphs: Graph[] = [];
    let [domain, operator] = ['', ''];
    for (const field = new Fields(message); field.next(); ) {
      this.#count();
      if (field.number === NODE.input) inputs.push(field.text);
      else if (field.number === NODE.output) outputs.push(field.text);
      else if (field.number === NODE.domain) domain = field.text;
      else if (field.number === NODE.operator) operator = field.text;
      else if (field.number === NODE.attribute)
        attributes.set(this.#attribute(field.bytes, depth, subgraphs), new Attribute(field.bytes));
    }
    const node = { domain, operator, inputs, outputs, attributes, subgraphs };
    this.#nodes.push(node);
    return node;
  }

  /** Gives its name, and adds its graphs to `subgraphs`. */
  #attribute(message: Buffer, depth: number, subgraphs: Graph[]): string {
    let name = '';
    for (const field = new Fields(message); field.next(); ) {
      const { number } = field;
      if (number === ATTRIBUTE.name) name = field.text;
      else if (number === ATTRIBUTE.tensor || number === ATTRIBUTE.tensors) this.#tensor(field.bytes);
      else if (number === ATTRIBUTE.sparseTensor || number === ATTRIBUTE.sparseTensors) this.#sparseTensor(field.bytes);
      else if (number === ATTRIBUTE.graph || number === ATTRIBUTE.graphs)
        subgraphs.push(this.#graph(field.bytes, depth + 1));
    }
    return name;
  }

  /** Gives its name. */
  #tensor(message: Buffer): string {
    this.#count();
    let name = '';
    let file: string | undefined;
    for (const field = new Fields(message); field.next(); ) {
      if (field.number === TENSOR.name) name = field.text;
      else if (field.number === TENSOR.dataLocation && field.integer !== 0n) file ??= '';
      else if (field.number === TENSOR.externalData && lastText(field.bytes, ENTRY.key) === 'location')
        file = lastText(field.bytes, ENTRY.value);
    }
    if (file !== undefined) this.#externalFiles.add(file);
    return name;
  }

  #sparseTensor(message: Buffer): string {
    this.#count();
    let name = '';
    for (const field = new Fields(message); field.next(); ) {
      if (field.number === SPARSE_TENSOR.values) name = this.#tensor(field.bytes);
      else if (field.number === SPARSE_TENSOR.indices) this.#tensor(field.bytes);
    }
    return name;
  }

  #port(message: Buffer): Port {
    this.#count();
    const name = lastText(message, VALUE_INFO.name);
    const declared = lastBytes(message, VALUE_INFO.type);
    const tensor = lastBytes(declared, TYPE.tensor);
    if (!tensor)
      return { name, type: Object.entries(TYPE).find(([, number]) => lastBytes(declared, number))?.[0] ?? 'undefined' };
    const code = lastInteger(tensor, TENSOR_TYPE.element) ?? 0;
    const axes = lastBytes(tensor, TENSOR_TYPE.shape);
    const shape =
      axes &&
      Array.from(fieldsNumbered(axes, SHAPE.axis), (axis) => {
        this.#count();
        // Some exporters write 0 or -1 for an axis of any size.
        const size = lastInteger(axis.bytes, AXIS.size) ?? 0;
        return size > 0 ? size : null;
      });
    return { name, type: ELEMENT_TYPES[code] ?? `type ${code}`, shape };
  }
}

/** Safe on any bytes: it throws BAD_MODEL or LIMIT_EXCEEDED, and takes time in proportion to their length. */
export function readModel(bytes: Uint8Array): OnnxModel {
  enforceLimit(ONNX_LIMITS.modelBytes, bytes.length, 'The model');
  // By this mark the runtime would take the bytes for its own format, and so load something other than what is read here.
  if (Buffer.from(bytes.subarray(4, 8)).toString() === 'ORTM')
    throw damaged("it has the mark of ONNX Runtime's format");
  return new Reader().model(bytes);
}
