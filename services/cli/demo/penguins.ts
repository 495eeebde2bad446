import { existsSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatNumber, Random } from '../../../libs/core/index.ts';
import { readData } from '../../../libs/formats/index.ts';
import { toRows } from '../../../libs/frame/index.ts';
import { EXAMPLES, type Example, RECORDS_PER_BATCH } from './example.ts';

const FILE = 'penguins.csv';

export const penguins: Example = {
  name: 'penguins',
  outputTopic: 'penguin-species',
  stream: { keep: ['tag'] },
  id: 'tag',
  key: 'tag',
  keepsHistory: false,

  async writeData(dataDir) {
    if (!existsSync(join(dataDir, FILE))) await copyFile(join(EXAMPLES, FILE), join(dataDir, FILE));
  },

  describe: ({ rows, evaluation }) =>
    `${rows?.train} Palmer penguins. Accuracy on ${rows?.test} others: ${formatNumber(evaluation?.metrics.accuracy ?? 0)}`,

  /** A few of the penguins at a time, each under a new tag. */
  async *batches() {
    const rows = toRows((await readData({ path: join(EXAMPLES, FILE) })).frame);
    const random = new Random(Date.now());
    let tag = random.below(900) * 1000;
    for (;;)
      yield Array.from({ length: RECORDS_PER_BATCH }, () => ({ ...rows[random.below(rows.length)], tag: ++tag }));
  },
};
