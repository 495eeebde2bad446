import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { WINDOW_FUNCTIONS } from '../../../libs/sql/functions/window-names.ts';
import { digestOf } from './spark/recording.ts';
import { compareWindows, SMALL, WINDOWS_RECORDING } from './spark/windows.ts';

const answers = JSON.parse(readFileSync(WINDOWS_RECORDING, 'utf8'));

test('the recording answers these questions', () => {
  expect(answers.questions, 'Run RECORD=1 npm run test:parity -- spark-windows').toBe(digestOf(SMALL));
});

test('Spark has answered for every window function, by each of its names', () => {
  const words = new Set(Object.keys(answers.expressions).join(' ').split(/\W+/));
  expect([...WINDOW_FUNCTIONS.keys()].filter((name) => !words.has(name))).toEqual([]);
});

compareWindows(SMALL, () => answers);
