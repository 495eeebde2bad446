import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromRows } from '../../../../libs/frame/index.ts';
import { baselineOf, evaluateAsync, Model } from '../../../../libs/ml/index.ts';
import { newSessions } from '../../../../libs/runtimes/index.ts';
import { parseReply } from '../../../../libs/runtimes/remote/protocol.ts';
import { SEEDED } from '../../../support/index.ts';
import { mockServer, numberedRows, outcomesOf, remoteModel, scorerOf } from './support.ts';

const MIXED = { x: 0.5, id: 2n ** 60n, ok: true, city: 'Oslo' };
const mixed = (protocol: string) => remoteModel({ protocol, inputCols: Object.keys(MIXED) }, [], MIXED);
const assembled = [{ type: 'VectorAssembler', inputCols: ['x', 'y'], outputCol: 'features', handleInvalid: 'keep' }];

async function sent(model: Model, records: object[]) {
  const server = await mockServer();
  server.predict = () => 1;
  await scorerOf(model, server.env)(records);
  expect(server.requests).toHaveLength(1);
  return server.requests[0];
}

describe('a request', () => {
  const records = [{ ...MIXED, id: 2n ** 60n + 1n }, { id: 7 }];

  test('for oip has a tensor for each column', async () => {
    const { url, body, text } = await sent(mixed('oip'), records);
    expect(url).toBe('/v2/models/sum/infer');
    expect(text).toContain('[1152921504606846977,7]');
    expect(body).toEqual({
      parameters: { content_type: 'pd' },
      inputs: [
        { name: 'x', datatype: 'FP64', shape: [2], data: [0.5, null] },
        { name: 'id', datatype: 'INT64', shape: [2], data: [2 ** 60, 7] },
        { name: 'ok', datatype: 'FP64', shape: [2], data: [1, null] },
        { name: 'city', datatype: 'BYTES', shape: [2], parameters: { content_type: 'str' }, data: ['Oslo', null] },
      ],
    });
  });

  test('for mlflow is a data frame', async () => {
    const { url, text } = await sent(mixed('mlflow'), records);
    expect(url).toBe('/invocations');
    expect(text).toBe(
      '{"dataframe_split":{"columns":["x","id","ok","city"],"data":[[0.5,1152921504606846977,true,"Oslo"],[null,7,null,null]]}}',
    );
  });

  test('with a vector, or with inputName, is one matrix', async () => {
    const rows = [{ x: 1, y: 2 }, { x: 3 }];
    const tensor = { datatype: 'FP64', shape: [2, 2], data: [1, 2, 3, null] };
    const matrix = [tensor.data.slice(0, 2), tensor.data.slice(2)];
    const bodyOf = async (params, before = []) => (await sent(remoteModel(params, before), rows)).body;
    expect(await bodyOf({ inputCols: ['features'] }, assembled)).toEqual({ inputs: [{ name: 'input-0', ...tensor }] });
    expect(await bodyOf({ inputName: 'in', outputName: 'predict', parameters: { k: 1 } })).toEqual({
      parameters: { k: 1 },
      inputs: [{ name: 'in', ...tensor }],
      outputs: [{ name: 'predict' }],
    });
    expect(await bodyOf({ protocol: 'mlflow', inputCols: ['features'] }, assembled)).toEqual({ inputs: matrix });
    expect(await bodyOf({ protocol: 'mlflow', inputName: 'in', parameters: { k: 1 } })).toEqual({
      inputs: { in: matrix },
      params: { k: 1 },
    });
    expect(() => remoteModel({ inputName: 'in' }, [], { x: 1, y: 'a' })).toThrow('"y" is of type string');
  });

  test("keeps the model's name and version as text", async () => {
    const { url } = await sent(remoteModel({ model: 'a/b?c#d %2e', modelVersion: 3 }), numberedRows(1));
    expect(url).toBe('/v2/models/a%2Fb%3Fc%23d%20%252e/versions/3/infer');
    for (const model of ['..', '.', '../admin', 'a/../b', 'a\r\nb', '\ud800', ''])
      expect(() => remoteModel({ model }), model).toThrow('model');
  });

  test('takes the form that the server describes, once it has refused another', async () => {
    const server = await mockServer();
    server.metadata = { inputs: [{ name: 'INPUT0', datatype: 'INT8', shape: [-1, 2] }] };
    server.intercept = ({ body: { inputs } }) =>
      inputs.length === 1 && inputs[0].name === 'INPUT0' && inputs[0].datatype === 'INT8' ? undefined : { status: 400 };
    const rows = [1, 1.5, 300, -128].map((x) => ({ x, y: 2 }));
    const results = await scorerOf(remoteModel(), server.env)(rows);
    expect(outcomesOf(results)).toEqual([3, 'RECORD_REFUSED', 'RECORD_REFUSED', -126]);
  });
});

test.for([
  [{ connection: 'http://127.0.0.1' }, 'not its URL'],
  [{ url: 'http://127.0.0.1' }, 'url'],
  [{ model: undefined }, 'needed with the protocol oip'],
  [{ probabilities: true }, 'needs classes'],
  [{ types: { z: 'string' } }, 'not in inputCols'],
  [{ classes: [1, '1'] }, 'names a class twice'],
  [{ concurrency: 1000 }, 'concurrency'],
])('a stage with %o is refused', ([params, message]) => {
  expect(() => remoteModel(params)).toThrow(message);
});

describe.for(['oip', 'mlflow'])('a reply in %s', (protocol) => {
  async function scored(params: object, ...answers: unknown[]) {
    const server = await mockServer();
    server.predict = ([x]) => answers[x];
    const model = Model.fromBytes(remoteModel({ protocol, ...params }).toBytes());
    return scorerOf(model, server.env)(numberedRows(answers.length));
  }
  const labelsOf = async (classes, ...answers) =>
    (await scored({ classes }, ...answers)).map(({ prediction, predictedLabel }) => `${prediction}:${predictedLabel}`);

  test('gives a number, or a class by its label', async () => {
    expect(outcomesOf(await scored({}, 0.1, -2, true))).toEqual([0.1, -2, 1]);
    expect(await labelsOf(['no', 'yes'], 'yes', 'no', 1)).toEqual(['1:yes', '0:no', '1:yes']);
    expect(await labelsOf([1, -1], -1, 1)).toEqual(['1:-1', '0:1']);
    expect(await labelsOf(['False', 'True'], true, false)).toEqual(['1:True', '0:False']);
  });

  test("gives every probability, or the second class's", async () => {
    expect(await scored({ classes: ['a', 'b', 'c'], probabilities: true }, [0.25, 0.5, 0.25])).toMatchObject([
      { prediction: 1, predictedLabel: 'b', probability: [0.25, 0.5, 0.25] },
    ]);
    expect(await scored({ classes: ['a', 'b'], probabilities: true }, 0.25, 0.75)).toMatchObject([
      { predictedLabel: 'a', probability: [0.75, 0.25] },
      { predictedLabel: 'b', probability: [0.25, 0.75] },
    ]);
  });

  test('with a null fails that row alone', async () => {
    expect(outcomesOf(await scored({}, 1, null, 3))).toEqual([1, 'RECORD_REFUSED', 3]);
  });

  test.for([
    [{}, 'yes', 'list its labels in classes'],
    [{}, [0.5, 0.5], 'set probabilities: true'],
    [{ classes: [1, 2, 3] }, 0, '0, which is not in classes'],
    [{ classes: ['a', 'b'] }, 0.7, '0.7, which is not in classes'],
    [{ classes: ['a', 'b', 'c'], probabilities: true }, [0.5, 0.5], 'there are 3 classes'],
    [{ classes: ['a', 'b'], probabilities: true }, [-1.2, 1.2], 'not a probability'],
    [{}, [{ a: 1 }], 'neither a number nor a label'],
  ])('that does not fit %o fails the batch: %o', async ([params, answer, message]) => {
    await expect(scored(params, answer)).rejects.toThrow(message);
  });
});

test('a reply with several outputs needs outputName, and one of the wrong length or form is refused', async () => {
  const server = await mockServer();
  const reply = (params, body) => {
    server.intercept = () => ({ body });
    return scorerOf(remoteModel(params), server.env)(numberedRows(2)).then(outcomesOf);
  };
  const tensors = (...names) => ({ outputs: names.map((name, at) => ({ name, shape: [2, 1], data: [[at], [at]] })) });
  expect(await reply({}, tensors('probability', 'prediction'))).toEqual([1, 1]);
  expect(await reply({ outputName: 'b' }, tensors('a', 'b'))).toEqual([1, 1]);
  await expect(reply({}, tensors('first', 'second'))).rejects.toThrow('set outputName. Choose from "first", "second"');
  await expect(reply({}, { outputs: [{ name: 'a', shape: [1, 2], data: [1, 2] }] })).rejects.toThrow('for 2 rows');
  await expect(reply({}, '<html>')).rejects.toThrow('speaks the protocol oip');

  const protocol = 'mlflow';
  const records = [1, 2].map((b) => ({ a: 0, b }));
  expect(await reply({ protocol, outputName: 'b' }, { predictions: records })).toEqual([1, 2]);
  expect(await reply({ protocol }, { predictions: { only: [[1], [2]] } })).toEqual([1, 2]);
  await expect(reply({ protocol }, { predictions: records })).rejects.toThrow('set outputName');
  await expect(reply({ protocol }, { predictions: [1] })).rejects.toThrow('1 prediction for 2 rows');
});

test("Python's NaN and Infinity are read as null, except inside a text", () => {
  const texts = fc.array(fc.constantFrom('NaN', '-Infinity', '"', '\\', ' ', 'a')).map((parts) => parts.join(''));
  fc.assert(
    fc.property(texts, (text) => {
      const quoted = JSON.stringify(text);
      expect(parseReply(`[${quoted}, NaN, -Infinity, ${quoted}, Infinity]`)).toEqual([text, null, null, text, null]);
    }),
    SEEDED,
  );
  expect(parseReply(`"${'\\"'.repeat(1_000_000)}`)).toBeUndefined();
});

test('a classifier is measured against labels as they are written', async () => {
  const server = await mockServer();
  server.predict = ([x]) => (x > 1 ? 'yes' : 'no');
  const rows = ['no', 'yes', 'yes', 'yes', 'maybe'].map((truth, x) => ({ x, y: 0, truth }));
  const model = remoteModel({ classes: ['no', 'yes'], labelCol: 'truth' }, [], rows[0]);
  expect(model.signature.inputs.map(({ name }) => name)).toEqual(['x', 'y']);
  const [frame, sessions] = [fromRows(rows), newSessions(undefined, server.env)];
  const { evaluation, failures } = await evaluateAsync(model, frame, sessions).finally(() => sessions.close());
  expect(evaluation).toMatchObject({ rows: 4, metrics: { accuracy: 0.75 } });
  expect(failures).toMatchObject([[4, { code: 'UNSEEN_CATEGORY' }]]);
  expect(baselineOf(model, frame, frame)).toMatchObject({ accuracy: 0.75 });
});
