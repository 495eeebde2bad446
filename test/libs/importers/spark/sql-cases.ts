import { join } from 'node:path';
import { expect } from 'vitest';
import { importModel } from '../../../../libs/importers/index.ts';
import { Model } from '../../../../libs/ml/index.ts';
import { answers, casesIn, disagreements } from '../support.ts';

/** Imports what sql_models.py saved, and compares its features and probabilities with Spark's. */
export async function expectSqlPipelineMatches(folder: string): Promise<void> {
  const [{ file, options, rows, expected }] = casesIn(folder);
  const differences = async (types) => {
    const model = Model.fromBytes((await importModel(join(folder, file), { types })).toBytes());
    return disagreements(answers(model, rows, ['features', 'probability']), expected, 1e-9, rows);
  };
  expect(await differences(options.types)).toEqual([]);
  // The pipeline hashes an int, so this shows that the type is used.
  expect(await differences({ visitor: 'long' })).not.toEqual([]);
}
