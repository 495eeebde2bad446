import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { STAGE_GROUPS } from '../../../libs/ml/index.ts';
import { FUNCTION_NAMES } from '../../../libs/sql/index.ts';
import { compareWithSpark } from './spark/compare.ts';
import { GENERATED, RECORDING } from './spark/generated.ts';
import { digestOf } from './spark/recording.ts';

const answers = JSON.parse(readFileSync(RECORDING, 'utf8'));

test('the recording answers these questions', () => {
  expect(answers.questions, 'Run RECORD=1 npm run test:parity -- spark-generated').toBe(digestOf(GENERATED));
});

test('Spark has answered for every SQL function', () => {
  const answered = Object.keys(answers.expressions).filter((text) => !answers.expressions[text].error);
  const words = new Set(answered.join(' ').split(/\W+/));
  // Spark offers vector_to_array to Python and Scala, but not to SQL, and raise_error fails its job.
  expect(FUNCTION_NAMES.filter((name) => !words.has(name)).sort()).toEqual(['raise_error', 'vector_to_array']);
});

test('Spark has answered for every cleaning and feature stage that can be trained', () => {
  const answered = Object.entries(GENERATED.pipelines).filter(([name]) => !answers.pipelines[name].error);
  const types = answered.map(([, { stages }]) => stages.at(-1).type);
  const trained = [...STAGE_GROUPS.Cleaning, ...STAGE_GROUPS.Features].filter((stage) => stage.fit);
  // In Spark a lookup is a join of two tables, which no pipeline stage can do.
  for (const { type } of trained.filter((stage) => stage.type !== 'Lookup')) expect(types).toContain(type);
});

compareWithSpark(GENERATED, () => answers);
