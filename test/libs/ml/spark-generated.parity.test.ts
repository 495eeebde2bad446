// @module-tag needs-spark
import { beforeEach } from 'vitest';
import { askSpark } from './spark/ask.ts';
import { compareWithSpark } from './spark/compare.ts';
import { GENERATED, RECORDING } from './spark/generated.ts';
import { record } from './spark/recording.ts';

async function askAndRecord() {
  const answers = await askSpark(GENERATED);
  if (process.env.RECORD) record(RECORDING, GENERATED, answers);
  return answers;
}

let answers: Promise<unknown> | undefined;
// Not in beforeAll, which would run before the tags are checked.
beforeEach(async () => {
  answers ??= askAndRecord();
  await answers;
});

compareWithSpark(GENERATED, () => answers);
