import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { test } from 'vitest';
import { expectSameMatrices } from './vectorizers.ts';

test.each(['sklearn-0.22', 'sklearn-1.9'])('the text transformers of %s give the recorded matrices', async (peer) => {
  const recorded = readFileSync(join(import.meta.dirname, `recorded/text-${peer}.json.br`));
  await expectSameMatrices(JSON.parse(brotliDecompressSync(recorded).toString()));
});
