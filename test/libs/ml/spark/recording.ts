import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';

export const digestOf = (questions) => createHash('sha256').update(JSON.stringify(questions)).digest('hex');

/** An answer a line, so that a change shows well in a diff. */
function asLines(value, depth = 2) {
  if (depth === 0 || typeof value !== 'object') return JSON.stringify(value);
  const lines = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}: ${asLines(inner, depth - 1)}`);
  return `{\n${lines.join(',\n')}\n}`;
}

/** Saves Spark's answers, with the digest of the questions that they answer. */
export function record(path, questions, answers) {
  writeFileSync(path, `${asLines({ questions: digestOf(questions), ...answers })}\n`);
}
