import { expect } from 'vitest';
import { readPython } from '../../../../libs/importers/python/index.ts';
import { Builder } from '../../../../libs/importers/sklearn/builder.ts';
import { DATA } from '../../../../libs/importers/sklearn/matrix.ts';
import { TEXT_TRANSFORMERS } from '../../../../libs/importers/sklearn/text.ts';
import { Model } from '../../../../libs/ml/index.ts';
import { outcomes } from '../../../support/pipelines.ts';

const CATALOGUE = {
  transformers: new Map(Object.entries(TEXT_TRANSFORMERS).map(([name, convert]) => [`sklearn.${name}`, convert])),
  predictors: new Map(),
};

async function convert(pickle: string) {
  const builder = new Builder(CATALOGUE, {});
  const steps = await readPython(Buffer.from(pickle, 'base64'));
  return { builder, matrix: steps.reduce((input, step) => builder.transform(step, input), DATA) };
}

/** Checks what vectorizers.py printed. */
export async function expectSameMatrices({ texts, accepted, refused }): Promise<void> {
  expect([accepted.length, refused.length]).toEqual([18, 8]);
  for (const { name, pickle, rows } of accepted) {
    const { builder, matrix } = await convert(pickle);
    expect([builder.unsupported, builder.float32], name).toEqual([[], name.includes('float32')]);
    const model = Model.fromBytes(Model.fromStages({ stages: builder.stages, columns: builder.columns }).toBytes());
    const [{ column }] = matrix.features;
    const records = [...texts, null].map((text) => ({ text }));
    const got = outcomes(model, records, [column]);
    expect(got.pop(), name).toMatchObject({ code: 'NULL_VALUE' });
    const errors = got.flatMap(({ values }, row) => {
      expect(values[column], name).toHaveLength(rows[row].length);
      return values[column].map((value, slot) => Math.abs(value - rows[row][slot]));
    });
    // numpy's logarithm in float32 may be a place or two off. All else in float32 has the same bits.
    const tolerance = name === 'float32, sublinear' ? 1e-6 : 1e-14;
    expect(
      errors.reduce((most, error) => Math.max(most, error)),
      name,
    ).toBeLessThan(tolerance);
  }
  for (const { name, pickle } of refused)
    expect((await convert(pickle)).builder.unsupported).toEqual([expect.stringContaining(name)]);
}
