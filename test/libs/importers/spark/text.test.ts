import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { unzip } from '../../../../libs/importers/archive.ts';
import { scratch } from '../../../support/index.ts';
import { expectTextCasesMatch } from './text-cases.ts';

test.for(['spark2', 'spark3', 'spark4'])(
  'text pipelines give the recorded answers of %s, imported and trained',
  async (peer) => {
    const folder = scratch();
    await unzip(readFileSync(join(import.meta.dirname, `recorded/text-${peer}.zip`)), folder);
    await expectTextCasesMatch(folder);
  },
);
