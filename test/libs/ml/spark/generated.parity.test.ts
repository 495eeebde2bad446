// @module-tag needs-spark
import { writeFileSync } from 'node:fs';
import { beforeAll } from 'vitest';
import { askSpark } from './ask.ts';
import { compareWithSpark } from './compare.ts';
import { digestOf, GENERATED, RECORDING } from './generated.ts';

/** An answer a line, so that a change shows well in a diff. */
function asLines(value, depth = 2) {
  if (depth === 0 || typeof value !== 'object') return JSON.stringify(value);
  const lines = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}: ${asLines(inner, depth - 1)}`);
  return `{\n${lines.join(',\n')}\n}`;
}

let answers: unknown;
beforeAll(async () => {
  answers = await askSpark(GENERATED);
  if (process.env.RECORD) writeFileSync(RECORDING, `${asLines({ questions: digestOf(GENERATED), ...answers })}\n`);
});

compareWithSpark(GENERATED, () => answers);
