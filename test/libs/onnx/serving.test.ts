import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { OUTPUT_KINDS } from '../../../libs/importers/options.ts';
import { importedModelSchema } from '../../../libs/ml/index.ts';
import { publishModel } from '../../../libs/models/index.ts';
import { checkSpec } from '../../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../../libs/training/index.ts';
import { createProgram } from '../../../services/cli/program.ts';
import { problem, startApi } from '../../support/api.ts';
import { scratch } from '../../support/index.ts';
import { drain, drop, range, recordsIn, registryIn } from '../../support/streams.ts';
import { outcomes } from '../importers/onnx/support.ts';
import { folderOf, stump } from '../training/stumps.ts';
import { attributes, INT64, linear, model, node, port, tensor } from './graphs.ts';

/** Of the features a and b, `y` is a + 10b, and `other` is a alone. */
const TWO_OUTPUTS = model({
  weights: [tensor('w', [2, 1], [1, 10]), tensor('first', [1], [0], INT64)],
  nodes: ['y = MatMul(x, w)', node('other = Gather(x, first)', attributes.integer('axis', 1))],
  outputs: [port('y'), port('other')],
});

async function fromSpec(file: Buffer | string, options = {}) {
  const stages = [{ type: 'ImportedModel', path: 'model', ...options }];
  const spec = checkSpec({ name: 'm', stages }, pipelineSpecSchema);
  return (await fitSpec(spec, { baseDir: folderOf({ model: file }) })).model;
}

/** Each imports the graph with the options, and gives the record's prediction or its error. */
const IMPORTS = {
  async 'a spec'(options: object, record: object) {
    const imported = await fromSpec(TWO_OUTPUTS, { features: ['a', 'b'], ...options });
    const [outcome] = await outcomes(imported, [record], ['prediction', 'probability']);
    return outcome;
  },
  async 'an upload'(options: object, record: object) {
    const api = await startApi();
    const query = new URLSearchParams({ features: 'a,b', ...options });
    expect(await api.call('POST', `models/m/versions?${query}`, TWO_OUTPUTS)).toMatchObject({ status: 201 });
    const [outcome] = (await api.call('POST', 'models/m/predict', { records: [record] })).body.predictions;
    return outcome.error ?? outcome;
  },
};

describe.for(Object.entries(IMPORTS))('in %s', ([, outcomeOf]) => {
  test('outputKind says what the output means', async () => {
    const probability = [expect.closeTo(1 / (1 + Math.exp(2)), 6), expect.closeTo(1 / (1 + Math.exp(-2)), 6)];
    expect(await outcomeOf({ outputKind: 'logits' }, { a: -8, b: 1 })).toMatchObject({ prediction: 1, probability });
  });

  test('outputName chooses the output, and allowMissing lets a null through', async () => {
    const record = { a: 3, b: null };
    expect(await outcomeOf({ outputName: 'other', allowMissing: false }, record)).toMatchObject({ code: 'NULL_VALUE' });
    expect(await outcomeOf({ outputName: 'other', allowMissing: true }, record)).toMatchObject({ prediction: 3 });
  });
});

test('an unknown kind or output is refused', async () => {
  await expect(fromSpec(TWO_OUTPUTS, { outputKind: 'odds' })).rejects.toThrow(/outputKind.*logits/);
  await expect(fromSpec(TWO_OUTPUTS, { outputName: 'z' })).rejects.toThrow('no output "z"');
  const api = await startApi();
  const upload = (query: string) => api.call('POST', `models/m/versions?${query}`, TWO_OUTPUTS);
  expect(await upload('outputKind=odds')).toMatchObject(problem(400, 'BAD_REQUEST', 'logits'));
  expect(await upload('outputName=z')).toMatchObject(problem(400, 'BAD_USAGE', 'no output "z"'));
});

test('the importer, specs and the command have the same kinds of output', () => {
  const { options } = createProgram().commands.find((command) => command.name() === 'import');
  expect(options.find(({ long }) => long === '--output-kind').argChoices).toEqual(OUTPUT_KINDS);
  expect(importedModelSchema.shape.outputKind.unwrap().options).toEqual(OUTPUT_KINDS);
});

test('graphs are the canary and the shadow of a model that needs no runtime', async () => {
  const folder = scratch();
  const registry = await registryIn(folder);
  const options = { features: ['size', 'risk'], outputKind: 'value' };
  await publishModel(registry, 'm', await fromSpec(stump({ objective: 'reg:squarederror' })));
  await publishModel(registry, 'm', await fromSpec(linear([1, 100]), options));
  await publishModel(registry, 'm', await fromSpec(linear([-1, 0], { batch: 16 }), options));
  const sizes = range(200).map((row) => row + 1);
  drop(
    folder,
    'in/all.jsonl',
    sizes.map((size) => ({ size, risk: 1 })),
  );
  const spec = {
    source: { type: 'file', path: 'in', settle: '0ms' },
    trigger: { maxRecords: 70 },
    model: 'm',
    canary: { model: 'm/2', percent: 30 },
    shadow: { model: 'm/3', sink: { type: 'file', path: 'shadow' } },
  };
  const { rows } = await drain(folder, spec, { registry });

  expect(new Set(rows.map(({ version }) => version))).toEqual(new Set([1, 2]));
  expect(rows).toMatchObject(sizes.map((size, row) => ({ prediction: rows[row].version === 1 ? 2 : size + 100 })));
  expect(recordsIn(join(folder, 'shadow'))).toMatchObject(
    sizes.map((size, row) => ({ id: rows[row].id, version: 3, prediction: -size })),
  );
});
