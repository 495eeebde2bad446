import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random, ScorelineError } from '../../../libs/core/index.ts';
import { bytesField, Fields, integerField } from '../../../libs/onnx/format/protobuf.ts';
import { readModel, refuseUnsupportedParts, rewriteModel } from '../../../libs/onnx/index.ts';
import { mutateBytes } from '../../fuzz/mutate.ts';
import { SEEDED } from '../../support/index.ts';
import {
  attributes,
  externalTensor,
  graph,
  INT64,
  linear,
  localFunction,
  looping,
  model,
  node,
  port,
  STRING,
  tensor,
} from './graphs.ts';

const check = (bytes: Uint8Array) => () => refuseUnsupportedParts(readModel(bytes));
const failure = (code: string, text: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });
const branch = (inner: Buffer) => node('y = If(x)', attributes.graph('then_branch', inner));

test('reads inputs, outputs, constants and metadata, and takes no weight for an input', () => {
  const read = readModel(
    model(
      {
        inputs: [port('é', ['N', 3, -1]), port('town', undefined, STRING), port('w', [2], INT64)],
        weights: [tensor('w', [2], [-7, 2 ** 40], INT64)],
      },
      bytesField(14, bytesField(1, 'author'), bytesField(2, 'Ada')),
    ),
  );
  expect(read.graph.inputs).toEqual([
    { name: 'é', type: 'float32', shape: [null, 3, null] },
    { name: 'town', type: 'string' },
  ]);
  expect(read.graph.outputs).toEqual([{ name: 'y', type: 'float32' }]);
  expect(read.graph.constantsOf('w')).toEqual([-7n, 2n ** 40n]);
  expect([read.producer, ...read.metadata]).toEqual(['test', ['author', 'Ada']]);
});

test('any integer and any text come back as they were written', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 2 ** 29 - 1 }),
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      fc.string({ unit: 'grapheme' }),
      (number, integer, text) => {
        const field = new Fields(Buffer.concat([integerField(number, integer), bytesField(number, text)]));
        expect([field.next(), field.number, field.integer]).toEqual([true, number, integer]);
        expect([field.next(), field.number, field.text, field.next()]).toEqual([true, number, text, false]);
      },
    ),
    SEEDED,
  );
});

describe('external data is refused, with its file,', () => {
  const outside = externalTensor('w', 'weights.bin');
  const constant = node('y = Constant()', attributes.tensor('value', outside));
  test.for(
    Object.entries({
      'in a weight': model({ weights: [outside] }),
      "in a sparse weight's values": model({ sparseWeights: [bytesField(1, outside)] }),
      "in a sparse weight's indices": model({ sparseWeights: [bytesField(2, outside)] }),
      'in an attribute': model({ nodes: [constant] }),
      'in a sparse attribute': model({
        nodes: [node('y = Constant()', attributes.sparse('v', bytesField(1, outside)))],
      }),
      'in a subgraph of a subgraph': model({
        nodes: [branch(graph({ nodes: [branch(graph({ weights: [outside] }))] }))],
      }),
      'in a function': model({}, localFunction('F', [constant])),
      "in a function's default": model({}, localFunction('F', [], [attributes.tensor('v', outside)])),
      'in a training graph': model({}, bytesField(20, bytesField(2, graph({ weights: [outside] })))),
    }),
  )('%s', ([, bytes]) => expect(check(bytes)).toThrow(failure('UNSUPPORTED', 'external data files: "weights.bin"')));
});

describe('a custom operator is refused, by name,', () => {
  const custom = node('y = com.acme.Magic(x)');
  const inner = graph({ nodes: [custom] });
  test.for(
    Object.entries({
      'in the graph': model({ nodes: [custom] }),
      'in a subgraph': model({ nodes: [branch(inner)] }),
      'in a list of subgraphs': model({ nodes: [node('y = If(x)', attributes.graphs('all', [graph({}), inner]))] }),
      'in a function': model({ nodes: ['y = local.F(x)'] }, localFunction('F', [custom])),
      "in a function's subgraph": model({}, localFunction('F', [branch(inner)])),
      'when a function of another domain has its name': model({ nodes: [custom] }, localFunction('Magic', [])),
    }),
  )('%s', ([, bytes]) => expect(check(bytes)).toThrow(failure('UNSUPPORTED', 'operators: "com.acme.Magic".')));
});

test('one refusal lists every problem', () => {
  const nodes = ['a = com.microsoft.Tokenizer(x)', 'b = org.x.Y(a)', 'y = RandomNormalLike(b)'];
  expect(check(model({ nodes, weights: [externalTensor('w', 'm.data')] }))).toThrow(
    /"m\.data".*"com\.microsoft\.Tokenizer", "org\.x\.Y".*"RandomNormalLike"/,
  );
});

test("a model's own functions are no custom operators", () => {
  expect(check(model({ nodes: ['y = local.F(x)'] }, localFunction('F', [node('b = Relu(a)')])))).not.toThrow();
});

test('bytes that the runtime would read otherwise are refused', () => {
  expect(check(model({}, bytesField(7, graph({}))))).toThrow(failure('BAD_MODEL', 'two graphs'));
  const marked = Buffer.concat([integerField(1, 8), bytesField(2, 'ORTM'), model({})]);
  expect(check(marked)).toThrow(failure('BAD_MODEL', "ONNX Runtime's format"));
});

test('nesting and the number of parts are limited', () => {
  const nested = (depth: number): Buffer => branch(graph({ nodes: depth > 1 ? [nested(depth - 1)] : [] }));
  expect(check(model({ nodes: [nested(32)] }))).not.toThrow();
  expect(check(model({ nodes: [nested(33)] }))).toThrow(failure('LIMIT_EXCEEDED', 'levels of subgraphs'));
  const emptyTensors = Buffer.alloc(4_000_002, bytesField(5));
  expect(check(bytesField(7, emptyTensors))).toThrow(failure('LIMIT_EXCEEDED', 'nodes, attributes'));
});

test('a rewrite with no edits changes no byte', () => {
  const edits = { removedNodes: new Set<number>(), outputs: new Map(), addedOutputs: [], attributes: new Map() };
  expect(rewriteModel(looping(), edits)).toEqual(looping());
});

test('a mutated model is read, or refused with a code', () => {
  const seeds = [linear([1, 2]), looping(), model({ sparseWeights: [bytesField(1, externalTensor('w', 'f'))] })];
  const random = new Random(5);
  const seen = new Set<string>();
  for (let round = 0; round < Number(process.env.SCORELINE_FUZZ ?? 3000); round++) {
    const bytes = mutateBytes(seeds[round % seeds.length], random);
    try {
      const read = readModel(bytes);
      refuseUnsupportedParts(read);
      for (const { inputs, attributes } of read.allNodes) {
        for (const name of inputs) read.graph.constantsOf(name);
        for (const own of attributes.values()) void [own.constants, own.float, own.hasNonZero];
      }
      seen.add('read');
    } catch (error) {
      expect(error, bytes.toString('hex')).toBeInstanceOf(ScorelineError);
      seen.add(error.code);
    }
  }
  expect([...seen]).toEqual(expect.arrayContaining(['read', 'BAD_MODEL', 'UNSUPPORTED']));
});
