import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { unzip } from '../../../../libs/importers/archive.ts';
import { scratch } from '../../../support/index.ts';
import { EXPORTERS, expectCasesMatch, publishedModels, RECORDED } from './support.ts';

test.for(EXPORTERS)("recorded %s exports give the answers of Python's onnxruntime, row for row", async (exporter) => {
  const folder = scratch();
  await unzip(readFileSync(join(RECORDED, `${exporter}.zip`)), folder);
  await expectCasesMatch(folder);
});

test('the models that sklearn-onnx publishes give its recorded answers', {
  tags: ['needs-shared-data'],
}, async (context) => {
  const folder = publishedModels(context);
  copyFileSync(join(RECORDED, 'published.jsonl'), join(folder, 'cases.jsonl'));
  await expectCasesMatch(folder);
});
