import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { unzip } from '../../../../libs/importers/archive.ts';
import { scratch } from '../../../support/index.ts';
import { EXPORTERS, expectCasesMatch, RECORDED } from './support.ts';

test.for(EXPORTERS)("recorded %s exports give the answers of Python's onnxruntime, row for row", async (exporter) => {
  const folder = scratch();
  await unzip(readFileSync(join(RECORDED, `${exporter}.zip`)), folder);
  await expectCasesMatch(folder);
});
