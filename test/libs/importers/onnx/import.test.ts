import { describe, expect, test } from 'vitest';
import { Random, ScorelineError } from '../../../../libs/core/index.ts';
import { importOnnx, isOnnx } from '../../../../libs/importers/onnx/index.ts';
import type { ImportOptions } from '../../../../libs/importers/options.ts';
import { pack, unpack } from '../../../../libs/ml/artifact/container.ts';
import { Model } from '../../../../libs/ml/index.ts';
import { bytesField } from '../../../../libs/onnx/format/protobuf.ts';
import { selfChecked } from '../../../../libs/runtimes/index.ts';
import { mutateBytes } from '../../../fuzz/mutate.ts';
import {
  allocating,
  attributes,
  BOOL,
  cast,
  externalTensor,
  FLOAT,
  FLOAT16,
  INT8,
  INT64,
  linear,
  localFunction,
  model,
  node,
  port,
  STRING,
  tensor,
} from '../../onnx/graphs.ts';
import { outcomes, reloaded } from './support.ts';

async function imported(bytes: Buffer, options: ImportOptions = {}) {
  const warnings: string[] = [];
  const own = await reloaded(await importOnnx(bytes, { ...options, warn: (text) => warnings.push(text) }));
  const predict = async (...records: object[]) =>
    (await outcomes(own, records)).map((outcome) => outcome.code ?? outcome.prediction);
  return { model: own, warnings, predict, inputs: own.signature.inputs.map(({ name, type }) => `${name}:${type}`) };
}

const refusal = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });
const VALUE = { outputKind: 'value' } as const;
const axis = (value: number) => attributes.integer('axis', value);
const SUM = { weights: [tensor('last', [1], [-1], INT64)], node: (from: string) => `y = ReduceSum(${from}, last)` };
const zipMap = (text: string, classes: string[]) => node(text, attributes.texts('classlabels_strings', classes));
const mapPort = (name: string) => Buffer.concat([bytesField(1, name), bytesField(2, bytesField(4))]);

test('isOnnx knows a model, even cut short, from the other formats', () => {
  expect([linear([1]), linear([1]).subarray(0, 9)].map(isOnnx)).toEqual([true, true]);
  const others = [
    '',
    '\b',
    '\x80\x04\x95',
    'PK\x03\x04',
    '{"learner"',
    'tree\n',
    'x\x9c\x01',
    '\x1f\x8b\b',
    '\b\0\0\0',
  ];
  expect(others.filter((text) => isOnnx(Buffer.from(text, 'latin1')))).toEqual([]);
});

describe('inputs', () => {
  const named = model({
    inputs: [
      port('town', ['N', 1], STRING),
      port('age', ['N', 1], INT8),
      port('paid', ['N', 1], BOOL),
      port('v', ['N', 2]),
    ],
    weights: SUM.weights,
    nodes: [
      node(
        't = ai.onnx.ml.LabelEncoder(town)',
        attributes.texts('keys_strings', ['007', '7']),
        attributes.floats('values_floats', [100, 200]),
      ),
      cast('a = Cast(age)', FLOAT),
      cast('p = Cast(paid)', FLOAT),
      node('all = Concat(t, a, p, v)', axis(1)),
      SUM.node('all'),
    ],
  });

  test('several give their own names and types, in order, and a value that does not fit fails alone', async () => {
    const { inputs, predict } = await imported(named, VALUE);
    expect(inputs).toEqual(['town:string', 'age:long', 'paid:boolean', 'v_0:double', 'v_1:double']);
    const row = { town: '007', age: 30, paid: true, v_0: 0.5, v_1: 0.25 };
    const changes = [
      {},
      { age: 128 },
      { town: '7' },
      { age: null },
      { town: null },
      { town: '7\0' },
      { v_0: 1e39 },
      { age: 1.5 },
    ];
    expect(await predict(...changes.map((change) => ({ ...row, ...change })))).toEqual([
      131.75,
      'INVALID_VALUE',
      231.75,
      'NULL_VALUE',
      'NULL_VALUE',
      'INVALID_VALUE',
      'INVALID_VALUE',
      'WRONG_TYPE',
    ]);
  });

  test('--features can rename them, but not swap them', async () => {
    const { inputs } = await imported(named, { ...VALUE, features: ['home town', 'age', 'paid', 'lat', 'lon'] });
    expect(inputs[0]).toBe('home town:string');
    await expect(importOnnx(named, { features: ['town', 'paid', 'age', 'a', 'b'] })).rejects.toMatchObject(
      refusal('BAD_USAGE', '"paid" in another place'),
    );
  });

  test('an int64 keeps every digit', async () => {
    const weights = [tensor('base', [], [2 ** 60], INT64)];
    const bytes = model({
      inputs: [port('id', ['N'], INT64)],
      weights,
      nodes: ['d = Sub(id, base)', cast('y = Cast(d)', FLOAT)],
    });
    expect(await (await imported(bytes, VALUE)).predict({ id: 2n ** 60n + 3n })).toEqual([3]);
  });

  test('an axis of any size takes its size from --features', async () => {
    const bytes = model({
      inputs: [port('x', ['N', 'T', 2])],
      weights: SUM.weights,
      nodes: ['f = Flatten(x)', SUM.node('f')],
    });
    const { predict } = await imported(bytes, { ...VALUE, features: [...'abcd'] });
    expect(await predict({ a: 1, b: 2, c: 3, d: 4 })).toEqual([10]);
    await expect(importOnnx(bytes)).rejects.toMatchObject(refusal('BAD_USAGE', '--features'));
    await expect(importOnnx(bytes, { features: [...'abc'] })).rejects.toMatchObject(
      refusal('BAD_USAGE', 'multiple of 2'),
    );
  });

  test('a type that cannot be fed, and a size beyond the limit, are refused', async () => {
    const taking = (input: Buffer) => importOnnx(model({ inputs: [input], nodes: ['y = Identity(x)'] }));
    await expect(taking(port('x', ['N', 2], FLOAT16))).rejects.toMatchObject(
      refusal('UNSUPPORTED', '"x", which is a float16'),
    );
    await expect(taking(port('x', [2 ** 40, 2]))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    await expect(taking(port('x', ['N', 2 ** 20, 2 ** 20]))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

describe('batches', () => {
  /** Each row less the batch's mean, as batch normalisation does in training. */
  const centred = (batch: number | string) =>
    model({
      inputs: [port('x', [batch, 2])],
      weights: SUM.weights,
      nodes: [
        node('m = ReduceMean(x)', attributes.integers('axes', [0])),
        'd = Sub(x, m)',
        'e = Add(x, d)',
        SUM.node('e'),
      ],
    });

  test('a fixed batch whose rows affect each other is refused, since padding would change the results', async () => {
    await expect(importOnnx(centred(4))).rejects.toMatchObject(refusal('UNSUPPORTED', 'depends on the other rows'));
  });

  test('a batch of any size whose rows affect each other is scored a row at a time, with a warning', async () => {
    const { predict, warnings } = await imported(centred('N'), VALUE);
    expect(warnings).toEqual([expect.stringContaining('one at a time')]);
    expect(await predict({ f0: 1, f1: 2 }, { f0: 30, f1: 40 })).toEqual([3, 70]);
  });

  test('a model that answers differently each time is refused', async () => {
    const weights = [tensor('rate', [], [0.5]), tensor('on', [], [1], BOOL)];
    const bytes = model({ inputs: [port('x', [1, 64])], weights, nodes: ['y = Dropout(x, rate, on)'] });
    await expect(importOnnx(bytes)).rejects.toMatchObject(refusal('UNSUPPORTED', 'differs each time'));
  });

  test('a model that needs too much memory for any row is refused', async () => {
    await expect(importOnnx(allocating(2 ** 29))).rejects.toMatchObject(refusal('LIMIT_EXCEEDED', 'needs more than'));
  });
});

describe('missing values', () => {
  const imputer = (text: string) =>
    node(text, attributes.floats('imputed_value_floats', [5]), attributes.float('replaced_value_float', Number.NaN));
  const holed = [
    { f0: null, f1: 1 },
    { f0: 1, f1: Number.NaN },
  ];
  const isPositive = model({
    weights: [...SUM.weights, tensor('zero', [], [0])],
    nodes: ['g = Greater(x, zero)', cast('c = Cast(g)', FLOAT), SUM.node('c')],
  });

  test('fail their row where the graph would hide them, unless --allow-missing is given', async () => {
    expect(await (await imported(isPositive, VALUE)).predict(...holed)).toEqual(['NULL_VALUE', 'NULL_VALUE']);
    expect(await (await imported(isPositive, { ...VALUE, allowMissing: true })).predict(...holed)).toEqual([1, 1]);
  });

  test('never become a NaN prediction', async () => {
    const { predict } = await imported(linear([1, 2]), { ...VALUE, allowMissing: true });
    expect(await predict(holed[0], { f0: 1, f1: 1 }, { f0: 3e38, f1: 3e38 })).toEqual([
      'INVALID_VALUE',
      3,
      'INVALID_VALUE',
    ]);
  });

  test('are passed on for just the columns that the graph imputes', async () => {
    const bytes = model({
      weights: [...SUM.weights, tensor('first', [1], [0], INT64), tensor('second', [1], [1], INT64)],
      nodes: [
        'a = ai.onnx.ml.ArrayFeatureExtractor(x, first)',
        node('b = Gather(x, second)', axis(1)),
        imputer('filled = ai.onnx.ml.Imputer(a)'),
        node('all = Concat(filled, b)', axis(1)),
        SUM.node('all'),
      ],
    });
    expect(await (await imported(bytes, VALUE)).predict(...holed)).toEqual([6, 'NULL_VALUE']);
  });

  test('are passed on to nan_to_num, but not if the raw column is used too', async () => {
    const weights = [...SUM.weights, tensor('fill', [], [5])];
    const nodes = ['gaps = IsNaN(x)', 'filled = Where(gaps, fill, x)'];
    const filling = model({ weights, nodes: [...nodes, SUM.node('filled')] });
    const leaking = model({ weights, nodes: [...nodes, 'both = Max(filled, x)', SUM.node('both')] });
    expect(await (await imported(filling, VALUE)).predict(...holed)).toEqual([6, 6]);
    expect(await (await imported(leaking, VALUE)).predict(...holed)).toEqual(['NULL_VALUE', 'NULL_VALUE']);
  });
});

describe('outputs', () => {
  const shares = node('p = Softmax(x)', axis(1));

  test("the model's own label decides, though another class is likelier", async () => {
    const bytes = model({
      nodes: [
        shares,
        node('least = ArgMin(x)', axis(1)),
        zipMap('z = ai.onnx.ml.ZipMap(p)', ['0', '1']),
        'map = Identity(z)',
      ],
      outputs: [port('least', undefined, INT64), mapPort('map')],
    });
    const { model: own, warnings } = await imported(bytes);
    expect(warnings).toEqual([]);
    expect(await outcomes(own, [{ f0: 0, f1: Math.log(3) }], ['predictedLabel', 'probability'])).toEqual([
      { predictedLabel: '0', probability: [expect.closeTo(0.25, 6), expect.closeTo(0.75, 6)] },
    ]);
  });

  test("a ZipMap's labels are the classes, and its input may be an output already", async () => {
    const bytes = model({
      nodes: [shares, zipMap('map = ai.onnx.ml.ZipMap(p)', ['no', 'yes'])],
      outputs: [mapPort('map'), port('p')],
    });
    const { model: own, predict } = await imported(bytes, { outputName: 'map' });
    expect(own.signature.classes).toEqual(['no', 'yes']);
    expect(await predict({ f0: 1, f1: 2 }, { f0: 2, f1: 1 })).toEqual([1, 0]);
  });

  test('of several, the first is read with a warning, and any can be named or kept', async () => {
    const bytes = model({
      weights: SUM.weights,
      nodes: [SUM.node('x'), 'label = Neg(y)'],
      outputs: [port('y'), port('label')],
    });
    const first = await imported(bytes, VALUE);
    expect(first.warnings).toEqual([expect.stringContaining('comes from "y". Choose with --output-name')]);
    expect(await outcomes(first.model, [{ f0: 1, f1: 2 }], ['prediction', 'output_label'])).toEqual([
      { prediction: 3, output_label: -3 },
    ]);
    const second = await imported(bytes, { ...VALUE, outputName: 'label' });
    expect([second.warnings, await second.predict({ f0: 1, f1: 2 })]).toEqual([[], [-3]]);
  });

  test('a value that is taken for a probability, and is none, fails its row', async () => {
    const bytes = model({
      inputs: [port('x', ['N', 1])],
      weights: [tensor('w', [], [0.001])],
      nodes: ['a = Abs(x)', 'y = Mul(a, w)'],
    });
    const { predict } = await imported(bytes, { outputKind: 'probability' });
    expect(await predict({ f0: 900 }, { f0: 100 }, { f0: 2000 })).toEqual([1, 0, 'INVALID_VALUE']);
  });

  test("a model's own function is run", async () => {
    const bytes = model(
      { weights: SUM.weights, nodes: ['n = local.Flip(x)', SUM.node('n')] },
      localFunction('Flip', [node('b = Neg(a)')]),
    );
    expect(await (await imported(bytes, VALUE)).predict({ f0: 1, f1: 2 })).toEqual([-3]);
  });

  const three = linear([1, 2, 3, 4, 5, 6], { width: 3 });
  test.for<[ImportOptions, string]>([
    [{ outputKind: 'value' }, 'needs one value'],
    [{ outputKind: 'reconstruction' }, 'each of 2 numeric inputs'],
    [{ outputKind: 'probability' }, 'outside 0 to 1'],
    [{ outputName: 'yy' }, 'Did you mean "y"?'],
    [{ features: ['a'] }, 'has 2 features'],
  ])('%j does not fit three logits of two inputs', async ([options, text]) => {
    await expect(importOnnx(three, options)).rejects.toMatchObject(refusal('BAD_USAGE', text));
  });
});

describe('a saved model whose graph was replaced', () => {
  async function withGraph(bytes: Buffer) {
    const body = unpack((await selfChecked(await importOnnx(linear([1, 2])))).toBytes());
    body.stages[0].state.model = bytes.toString('base64');
    return selfChecked(Model.fromBytes(pack(body)));
  }

  test('fails its self-check', async () => {
    await expect(withGraph(linear([1, 2.01]))).rejects.toMatchObject(refusal('BAD_MODEL', 'self-check'));
  });

  test('is refused external data, as an import is', async () => {
    const bytes = model({ weights: [externalTensor('w', 'weights.bin')], nodes: ['y = Mul(x, w)'] });
    await expect(withGraph(bytes)).rejects.toMatchObject(refusal('UNSUPPORTED', 'weights.bin'));
  });
});

test('a mutated model is imported, or refused with a code', async () => {
  const labelled = model({
    nodes: [
      node('p = Softmax(x)', axis(1)),
      node('l = ArgMax(x)', axis(1)),
      zipMap('map = ai.onnx.ml.ZipMap(p)', ['0', '1']),
    ],
    outputs: [port('l', undefined, INT64), mapPort('map')],
  });
  const seeds = [labelled, linear([1, 2, 3, 4], { width: 2, last: 'Softmax', batch: 3 })];
  const random = new Random(3);
  const seen = new Set<string>();
  for (let round = 0; round < Number(process.env.SCORELINE_FUZZ ?? 400); round++) {
    const bytes = mutateBytes(seeds[round % seeds.length], random);
    const result = await importOnnx(bytes)
      .then(reloaded)
      .catch((error) => error);
    if (!(result instanceof Model)) expect(result, bytes.toString('hex')).toBeInstanceOf(ScorelineError);
    seen.add(result.code ?? 'imported');
  }
  expect([...seen]).toEqual(expect.arrayContaining(['imported', 'BAD_MODEL']));
});
