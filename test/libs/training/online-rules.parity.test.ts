// @module-tag needs-spark
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PEERS, runPython } from '../../support/python.ts';
import { CASES, expectSame, statesOf } from './online/cases.ts';

const RECORDED = join(import.meta.dirname, './online/recorded/spark.json');

test("the online learners match Spark's after every batch. RECORD=1 saves its answers for npm test", async () => {
  const script = join(import.meta.dirname, 'online/streaming_learners.py');
  const output = await runPython(PEERS.spark4, script, { input: JSON.stringify(CASES) });
  if (process.env.RECORD) writeFileSync(RECORDED, output);
  const [{ answers }, recorded] = [output, readFileSync(RECORDED, 'utf8')].map((text) => JSON.parse(text));
  expect(Object.keys(answers)).toEqual(Object.keys(CASES));
  for (const [name, learner] of Object.entries(CASES)) {
    expectSame(statesOf(learner), answers[name]);
    expectSame(recorded.answers[name], answers[name]);
  }
});
