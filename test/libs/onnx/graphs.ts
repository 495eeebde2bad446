// Builds small ONNX models. The fields' numbers are written out, so that a wrong one in the reader's schema shows.
import { bytesField, integerField } from '../../../libs/onnx/format/protobuf.ts';

export const [FLOAT, INT8, INT32, INT64, STRING, BOOL, FLOAT16] = [1, 3, 6, 7, 8, 9, 10];

const each = (number: number, items: readonly (Buffer | string)[] = []) =>
  items.map((item) => bytesField(number, item));

/** An axis that is text has any size. */
export function port(name: string, shape?: (number | string)[], type = FLOAT): Buffer {
  const axes = shape?.map((size) => (typeof size === 'string' ? bytesField(2, size) : integerField(1, size)));
  const tensorType = [integerField(1, type), ...(axes ? [bytesField(2, ...each(1, axes))] : [])];
  return Buffer.concat([bytesField(1, name), bytesField(2, bytesField(1, ...tensorType))]);
}

export function tensor(name: string, shape: number[], values: number[], type = FLOAT): Buffer {
  const array = { [FLOAT]: Float32Array.from(values), [BOOL]: Uint8Array.from(values) }[type];
  const raw = Buffer.from((array ?? BigInt64Array.from(values, BigInt)).buffer);
  const axes = shape.map((size) => integerField(1, size));
  return Buffer.concat([...axes, integerField(2, type), bytesField(8, name), bytesField(9, raw)]);
}

export function externalTensor(name: string, file: string): Buffer {
  const location = bytesField(13, bytesField(1, 'location'), bytesField(2, file));
  return Buffer.concat([
    integerField(1, 1),
    integerField(2, FLOAT),
    bytesField(8, name),
    location,
    integerField(14, 1),
  ]);
}

const attribute = (name: string, type: number, ...fields: Buffer[]) =>
  Buffer.concat([bytesField(1, name), ...fields, integerField(20, type)]);
const floatField = (number: number, value: number) =>
  Buffer.concat([Buffer.of(number * 8 + 5), Buffer.from(Float32Array.of(value).buffer)]);

export const attributes = {
  float: (name: string, value: number) => attribute(name, 1, floatField(2, value)),
  integer: (name: string, value: number) => attribute(name, 2, integerField(3, value)),
  tensor: (name: string, value: Buffer) => attribute(name, 4, bytesField(5, value)),
  graph: (name: string, value: Buffer) => attribute(name, 5, bytesField(6, value)),
  floats: (name: string, values: number[]) => attribute(name, 6, ...values.map((value) => floatField(7, value))),
  integers: (name: string, values: number[]) => attribute(name, 7, ...values.map((value) => integerField(8, value))),
  texts: (name: string, values: string[]) => attribute(name, 8, ...each(9, values)),
  graphs: (name: string, values: Buffer[]) => attribute(name, 10, ...each(11, values)),
  sparse: (name: string, value: Buffer) => attribute(name, 11, bytesField(22, value)),
};

/** From text such as `y = Add(a, b)`, or `y = ai.onnx.ml.Scaler(x)`. */
export function node(text: string, ...own: Buffer[]): Buffer {
  const [, outputs, domain = '', operator, inputs] = /^(.+) = (?:(.+)\.)?(\w+)\((.*)\)$/.exec(text);
  const names = (list: string) => (list === '' ? [] : list.split(',').map((name) => name.trim()));
  const ends = [...each(1, names(inputs)), ...each(2, names(outputs))];
  return Buffer.concat([...ends, bytesField(4, operator), ...each(5, own), bytesField(7, domain)]);
}

export const cast = (text: string, type: number) => node(text, attributes.integer('to', type));

export interface GraphParts {
  inputs?: Buffer[];
  nodes?: (Buffer | string)[];
  outputs?: Buffer[];
  weights?: Buffer[];
  sparseWeights?: Buffer[];
}

export function graph({ inputs, nodes = [], outputs, weights, sparseWeights }: GraphParts): Buffer {
  const built = nodes.map((one) => (typeof one === 'string' ? node(one) : one));
  const fields = [each(1, built), each(5, weights), each(11, inputs), each(12, outputs), each(15, sparseWeights)];
  return Buffer.concat([bytesField(2, 'graph'), ...fields.flat()]);
}

const opset = (number: number, domain: string, version: number) =>
  bytesField(number, bytesField(1, domain), integerField(2, version));

/** A field of a model: a function in the domain `local`, from `a` to `b`. */
export function localFunction(name: string, nodes: Buffer[], defaults: Buffer[] = []): Buffer {
  const header = [bytesField(1, name), bytesField(4, 'a'), bytesField(5, 'b'), bytesField(10, 'local')];
  return bytesField(25, ...header, ...each(7, nodes), opset(9, '', 17), opset(9, 'local', 1), ...each(11, defaults));
}

/** By default from `x`, of two floats a row, to `y`. */
export function model(parts: GraphParts, ...fields: Buffer[]): Buffer {
  const main = graph({ inputs: [port('x', ['N', 2])], outputs: [port('y')], ...parts });
  const opsets = [opset(8, '', 17), opset(8, 'ai.onnx.ml', 3), opset(8, 'local', 1)];
  return Buffer.concat([integerField(1, 8), bytesField(2, 'test'), bytesField(7, main), ...opsets, ...fields]);
}

/** y = x · weights, where the weights have `width` columns. `last` is an operator to end with. */
export function linear(weights: number[], { width = 1, last = 'Identity', batch = 'N' as number | string } = {}) {
  const count = weights.length / width;
  return model({
    inputs: [port('x', [batch, count])],
    weights: [tensor('w', [count, width], weights)],
    nodes: ['z = MatMul(x, w)', `y = ${last}(z)`],
  });
}

const WHOLE = { inputs: [port('x', ['N', 1], INT64)] };

/** y = [10, 20, 30][x], which the runtime refuses for any other x. */
export const lookUp = (batch: number | string = 'N') =>
  model({
    inputs: [port('x', [batch, 1], INT64)],
    weights: [tensor('table', [3], [10, 20, 30])],
    nodes: ['y = Gather(table, x)'],
  });

const largest = node('most = ReduceMax(x)', attributes.integer('keepdims', 0));

/** y = x, after as many rounds of a loop as the batch's largest x, plus `extra`. */
export const looping = (extra = 0) =>
  model({
    ...WHOLE,
    weights: [tensor('go', [], [1], BOOL), tensor('extra', [], [extra], INT64)],
    nodes: [
      largest,
      'rounds = Add(most, extra)',
      cast('start = Cast(x)', FLOAT),
      node(
        'y = Loop(rounds, go, start)',
        attributes.graph(
          'body',
          graph({
            inputs: [port('round', [], INT64), port('on', [], BOOL), port('before')],
            nodes: ['still = Identity(on)', 'after = Identity(before)'],
            outputs: [port('still', [], BOOL), port('after')],
          }),
        ),
      ),
    ],
  });

/** y = x, after summing as many zeros as the batch's largest x, plus `extra`. */
export const allocating = (extra = 1) =>
  model({
    ...WHOLE,
    weights: [tensor('extra', [1], [extra], INT64)],
    nodes: [
      largest,
      'size = Add(most, extra)',
      'zeros = ConstantOfShape(size)',
      'zero = ReduceSum(zeros)',
      cast('own = Cast(x)', FLOAT),
      'y = Add(own, zero)',
    ],
  });
