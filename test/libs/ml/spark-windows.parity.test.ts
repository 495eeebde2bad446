// @module-tag needs-spark
import { describe } from 'vitest';
import { askSpark } from './spark/ask.ts';
import { record } from './spark/recording.ts';
import { compareWindows, SMALL, WINDOWS_RECORDING, windowQuestions } from './spark/windows.ts';

describe.for([
  ['a small table', SMALL],
  ['a table with long frames', windowQuestions(1500, 2)],
])('%s', ([, questions]) => {
  async function askAndRecord() {
    const answers = await askSpark(questions);
    if (process.env.RECORD && questions === SMALL) record(WINDOWS_RECORDING, SMALL, answers);
    return answers;
  }

  let answers: Promise<unknown> | undefined;
  compareWindows(questions, () => {
    answers ??= askAndRecord();
    return answers;
  });
});
