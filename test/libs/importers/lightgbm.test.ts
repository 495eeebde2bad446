import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { importModel } from '../../../libs/importers/index.ts';
import { jsonLines, scoreline, scratch, sharedFile } from '../../support/index.ts';
import { lightgbmText } from './small-models.ts';
import { answers, scratchFile } from './support.ts';

const predictions = (model, records) => answers(model, records).map((answer) => answer?.prediction ?? answer);

test.for([
  ['ordered', { categories: { size: [10, 20] } }, [10, 110, 20, 120]],
  ['spaces', {}, [11, 91]],
  ['partial', { categories: { size: ['S', 'L'] } }, [200, 400, 201, 401]],
])('%s.txt gives what LightGBM does', { tags: ['needs-shared-data'] }, async ([name, options, expected], context) => {
  const model = await importModel(sharedFile(context, `cases/imports/${name}.txt`), options);
  const records = jsonLines(readFileSync(sharedFile(context, `cases/imports/${name}.jsonl`), 'utf8'));
  expect(predictions(model, records).map(Math.round)).toEqual(expected);
});

test('an import says that classes are only numbered, and --classes names them', {
  tags: ['needs-shared-data'],
}, async (context) => {
  const [model, records] = ['txt', 'jsonl'].map((ending) => sharedFile(context, `cases/imports/labels.${ending}`));
  const run = (cwd: string, ...args: string[]) => scoreline(args, { cwd }).then(({ stdout }) => stdout);
  expect(await run(scratch(), 'import', model, '--name', 'm')).toMatch(/numbered 0 to 2.*--classes/);
  const cwd = scratch();
  expect(await run(cwd, 'import', model, '--name', 'm', '--classes', '1,2,3')).not.toContain('numbered');
  expect(jsonLines(await run(cwd, 'score', 'm', records)).map((line) => line.predictedLabel)).toEqual(['1', '2', '3']);
});

/** The model gives 10 for code 0 of `store`, and 20 for any other. `size` is a plain feature with this range. */
function withList(list: unknown[], range: string): string {
  const text = lightgbmText({
    feature_names: `size store\nfeature_infos=${range} -1:${[...list.keys()].join(':')}`,
    decision_type: '1',
    threshold: '0\ncat_boundaries=0 1\ncat_threshold=1',
  });
  return scratchFile(`${text}\npandas_categorical:${JSON.stringify([list])}\n`);
}

test.for([[[10, 20]], [['10', '20']], [[1, 0]]])(
  'the list %j is refused if a plain feature may own it',
  async ([list]) => {
    await expect(importModel(withList(list, '[0:1]'))).rejects.toMatchObject({
      code: 'AMBIGUOUS_FILE',
      message: expect.stringMatching(/"store" or of "size".*--categories/),
    });
    const model = await importModel(withList(list, '[0:1]'), { categories: { store: list } });
    expect(
      predictions(
        model,
        list.map((store) => ({ store })),
      ),
    ).toEqual([10, 20]);
  },
);

test.for([
  ['holds text', ['a', 'b'], '[0:1]', 0],
  ['holds the codes themselves', [0, 1], '[0:1]', 0],
  ['is too short for the plain feature', [10, 20], '[0:2]', 0],
  ['cannot be that of a feature with fractions', [10, 20], '[0:0.5]', 0],
  ['fits the plain feature less well', [10, 20, 30], '[0:1]', 1],
])("a list that %s is the categorical feature's", async ([, list, range, warnings]) => {
  const warn = vi.fn();
  const model = await importModel(withList(list, range), { warn });
  expect(predictions(model, [{ store: list[0] }, { store: list[1] }])).toEqual([10, 20]);
  expect(warn).toHaveBeenCalledTimes(warnings);
});

const linear = (changes = {}) => {
  const fields = { leaf_const: '1 2', num_features: '2 0', leaf_features: '0 1  ', leaf_coeff: '3 4  ', ...changes };
  const lines = Object.entries(fields).map(([key, value]) => `\n${key}=${value}`);
  return scratchFile(lightgbmText({ is_linear: `1${lines.join('')}` }));
};

test('a linear leaf gives its plain value when one of its features is missing, in a batch of any size', async () => {
  const model = await importModel(linear());
  const records = [{ f0: 2, f1: 0.25 }, { f1: 0.25 }, { f1: 1 }];
  const repeated = (list) => Array.from({ length: 20_000 }, () => list).flat();
  expect(predictions(model, records)).toEqual([8, 10, 2]);
  expect(predictions(model, repeated(records))).toEqual(repeated([8, 10, 2]));
});

test.for([
  { leaf_const: '1' },
  { leaf_const: '1', num_features: '2' },
  { num_features: '3 -1' },
  { leaf_coeff: '3' },
  { leaf_coeff: '3 nan' },
  { leaf_features: '0 2' },
])('a linear tree with %j is refused as damaged', async (changes) => {
  await expect(importModel(linear(changes))).rejects.toMatchObject({ code: 'BAD_MODEL' });
});
