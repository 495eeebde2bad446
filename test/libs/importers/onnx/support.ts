import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext } from 'vitest';
import { fromRows, rowAt, textAt, Verdicts, vectorAt } from '../../../../libs/frame/index.ts';
import { importModel } from '../../../../libs/importers/index.ts';
import { Model } from '../../../../libs/ml/index.ts';
import { selfChecked, withSessions } from '../../../../libs/runtimes/index.ts';
import { jsonLines, scratch, sharedFile } from '../../../support/index.ts';
import { disagreements } from '../support.ts';

/** Each zip holds what one script here wrote. `RECORD=1 npm run test:parity` renews them. */
export const RECORDED = join(import.meta.dirname, 'recorded');
export const EXPORTERS = ['classical', 'torch', 'keras'];

const SCORES = ['prediction', 'predictedLabel', 'probability'];

/** What a model gives for each record: the named columns, or else its failure. */
export function outcomes(model: Model, records: readonly object[], columns = ['prediction']) {
  const plan = model.plan(columns.filter((name) => !SCORES.includes(name)));
  const verdicts = new Verdicts(records.length);
  return withSessions(async (sessions) => {
    const frame = await plan.enrich(fromRows(records, plan.reads, verdicts), verdicts, { sessions });
    const { prediction, predictedLabel, probability, values } = plan.score(frame, verdicts);
    return records.map((_, row) => {
      const all = {
        prediction: prediction?.values[row],
        predictedLabel: predictedLabel && textAt(predictedLabel, row),
        probability: probability && vectorAt(probability, row),
        ...rowAt(values, row),
      };
      return verdicts.failure(row) ?? Object.fromEntries(columns.map((name) => [name, all[name]]));
    });
  });
}

export const reloaded = async (model: Model) => selfChecked(Model.fromBytes((await selfChecked(model)).toBytes()));

/** Imports every model in a folder, saves and loads it, and compares it with Python's onnxruntime, row for row. */
export async function expectCasesMatch(folder: string): Promise<void> {
  const cases = jsonLines(readFileSync(join(folder, 'cases.jsonl'), 'utf8'));
  expect(cases.length).toBeGreaterThan(1);
  for (const { file, options, warns, rows, expected } of cases) {
    const warnings: string[] = [];
    const model = await importModel(join(folder, file), { ...options, warn: (text) => warnings.push(text) }).catch(
      String,
    );
    expect.soft(model, file).toBeInstanceOf(Model);
    if (!(model instanceof Model)) continue;
    expect.soft(warnings, file).toEqual(warns ? [expect.stringContaining(warns)] : []);
    const ours = (await outcomes(await reloaded(model), rows, Object.keys(expected[0]))).map((one) =>
      one.message ? one.code : one,
    );
    expect.soft(disagreements(ours, expected, 1e-6, rows), file).toEqual([]);
  }
}

/** A folder with the models that sklearn-onnx publishes. */
export function publishedModels(context: TestContext): string {
  const folder = scratch();
  for (const name of ['rf_iris.onnx', 'pipeline_titanic.onnx'])
    copyFileSync(sharedFile(context, `data/models/onnx/${name}`), join(folder, name));
  return folder;
}
