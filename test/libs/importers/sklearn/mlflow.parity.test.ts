// @module-tag needs-python
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importModel } from '../../../../libs/importers/index.ts';
import { scratch } from '../../../support/index.ts';
import { PEERS, runPython } from '../../../support/python.ts';
import { answers, disagreements } from '../support.ts';

test("a folder that MLflow saved gives the model's answers, by the signature's names", async () => {
  const folder = scratch();
  const printed = await runPython(PEERS.mlflow, join(import.meta.dirname, 'mlflow_models.py'), { args: [folder] });
  const { rows, expected } = JSON.parse(printed);
  expect(readdirSync(folder)).toEqual(['cloudpickle', 'pickle', 'skops']);
  for (const form of readdirSync(folder)) {
    const model = await importModel(join(folder, form));
    expect(model.signature.classes).toEqual(['late', 'on time']);
    expect(disagreements(answers(model, rows, ['probability']), expected, 1e-9), form).toEqual([]);
  }
});
