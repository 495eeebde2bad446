// @module-tag needs-python
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { test } from 'vitest';
import { runPython, SKLEARN_PEERS } from '../../../support/python.ts';
import { expectSameMatrices } from './vectorizers.ts';

/** With RECORD=1, these releases' answers are saved for `npm test`. They store their weights differently. */
const RECORDED = ['sklearn-0.22', 'sklearn-1.9'];

test.each(Object.entries(SKLEARN_PEERS))(
  'the text transformers of %s give the same matrices',
  async (peer, requirements) => {
    const printed = await runPython(requirements, join(import.meta.dirname, 'vectorizers.py'));
    await expectSameMatrices(JSON.parse(printed));
    if (process.env.RECORD && RECORDED.includes(peer))
      writeFileSync(join(import.meta.dirname, `recorded/text-${peer}.json.br`), brotliCompressSync(printed));
  },
);
