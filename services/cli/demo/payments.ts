import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { counted } from '../../../libs/core/index.ts';
import type { Row } from '../../../libs/frame/index.ts';
import { EXAMPLES, type Example, RECORDS_PER_BATCH } from './example.ts';

interface PaymentGenerator {
  /** How many days the training data has. */
  readonly DAYS: number;
  paymentsByDay(options: { from: number; seed: number }): Iterable<Row[]>;
  filesOf(): Record<string, string>;
}

const loadGenerator = (): Promise<PaymentGenerator> =>
  import(pathToFileURL(join(EXAMPLES, 'generate-payments.mjs')).href);

/** Holds the first day that has not been begun. A later run goes on from there, or all its records would be late. */
const NEXT_DAY_FILE = '.payments-next-day';
/** Sent at once. With fewer, so many cards would have no history yet that the features would show as drifted. */
const DAYS_AT_ONCE = 10;

export const payments: Example = {
  name: 'payments',
  outputTopic: 'payment-alerts',
  scoresTopic: 'payment-scores',
  stream: { keep: ['card', 'amount'] },
  shown: { where: 'prediction = 1', explain: 3 },
  id: 'id',
  key: 'card',
  keepsHistory: true,

  async writeData(dataDir) {
    for (const [name, text] of Object.entries((await loadGenerator()).filesOf()))
      if (!existsSync(join(dataDir, name))) await writeFile(join(dataDir, name), text);
  },

  describe({ rows, evaluation }) {
    const percent = (metric: string): string => `${Math.round(100 * (evaluation?.metrics[metric] ?? 0))}%`;
    return (
      `${counted(rows?.train ?? 0, 'made-up payment')} and their history. Of ${counted(rows?.test ?? 0, 'later one')}, ` +
      `${percent('baseRate')} are frauds: precision ${percent('precision')}, recall ${percent('recall')}, area under PR ${percent('areaUnderPR')}`
    );
  },

  async *batches(dataDir) {
    const { DAYS, paymentsByDay } = await loadGenerator();
    const file = join(dataDir, NEXT_DAY_FILE);
    const from = Number(await readFile(file, 'utf8').catch(() => '')) || DAYS;
    const waiting: Row[] = [];
    let day = from;
    for (const rows of paymentsByDay({ from, seed: from })) {
      await writeFile(file, String(++day));
      // The frauds of all those days would fill the screen.
      waiting.push(...rows.filter(({ fraud }) => !fraud || day >= from + DAYS_AT_ONCE));
      if (day === from + DAYS_AT_ONCE) yield waiting.splice(0);
      while (day > from + DAYS_AT_ONCE && waiting.length > 0) yield waiting.splice(0, RECORDS_PER_BATCH);
    }
  },
};
