// @module-tag needs-python
import { execFile } from 'node:child_process';
import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { python } from '../../../support/python.ts';
import { EXPORTERS, expectCasesMatch, publishedModels, RECORDED } from './support.ts';

const run = promisify(execFile);
const RUNTIME = ['onnxruntime==1.32.0', 'onnx==1.24.0'];

const INTERPRETERS: Record<string, () => Promise<string> | string | undefined> = {
  classical: () =>
    python([
      'skl2onnx==1.20.0',
      'scikit-learn==1.9.1',
      'catboost==1.2.10',
      'lightgbm==4.7.0',
      'onnxmltools==1.16.0',
      ...RUNTIME,
    ]),
  keras: () => python(['tensorflow-cpu==2.22.0', 'keras==3.16.0', 'tf2onnx==1.17.0', ...RUNTIME]),
  // PyPI's torch brings several gigabytes of CUDA with it, so it is not installed here.
  torch: () => process.env.SCORELINE_TORCH_PYTHON,
};

const write = (interpreter: string, script: string, folder: string) =>
  run(interpreter, ['-B', join(import.meta.dirname, script), folder]);

test.for(EXPORTERS)("fresh %s exports give the answers of Python's onnxruntime", async (exporter, context) => {
  const interpreter = await INTERPRETERS[exporter]();
  context.skip(!interpreter, 'SCORELINE_TORCH_PYTHON does not name a Python with torch, onnxscript and onnxruntime');
  const folder = scratch();
  await write(interpreter, `${exporter}_models.py`, folder);
  const zip = ['-m', 'zipfile', '-c', join(RECORDED, `${exporter}.zip`), ...readdirSync(folder)];
  if (process.env.RECORD) await run(interpreter, zip, { cwd: folder });
  await expectCasesMatch(folder);
});

test('so do the models that sklearn-onnx publishes', { tags: ['needs-shared-data'] }, async (context) => {
  const folder = publishedModels(context);
  await write(await INTERPRETERS.classical(), 'published_answers.py', folder);
  if (process.env.RECORD) copyFileSync(join(folder, 'cases.jsonl'), join(RECORDED, 'published.jsonl'));
  await expectCasesMatch(folder);
});
