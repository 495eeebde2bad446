// @module-tag needs-spark
import { writeFileSync } from 'node:fs';
import { beforeEach } from 'vitest';
import { askSpark } from './spark/ask.ts';
import { compareWithSpark } from './spark/compare.ts';
import { digestOf, GENERATED, RECORDING } from './spark/generated.ts';

/** An answer a line, so that a change shows well in a diff. */
function asLines(value, depth = 2) {
  if (depth === 0 || typeof value !== 'object') return JSON.stringify(value);
  const lines = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}: ${asLines(inner, depth - 1)}`);
  return `{\n${lines.join(',\n')}\n}`;
}

async function askAndRecord() {
  const answers = await askSpark(GENERATED);
  if (process.env.RECORD) writeFileSync(RECORDING, `${asLines({ questions: digestOf(GENERATED), ...answers })}\n`);
  return answers;
}

let answers: Promise<unknown> | undefined;
// Not in beforeAll, which would run before the tags are checked.
beforeEach(async () => {
  answers ??= askAndRecord();
  await answers;
});

compareWithSpark(GENERATED, () => answers);
