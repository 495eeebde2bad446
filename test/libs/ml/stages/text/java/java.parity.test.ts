// @module-tag needs-spark
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines } from '../../../../../support/index.ts';
import { compare, questions } from './questions.ts';

const RECORDED_CASES = 1500;
const hex = (text: string): string => Buffer.from(text, 'utf16le').swap16().toString('hex');

test("random patterns and texts give Java's tokens and Java's lower case", () => {
  const asked = questions(60_000, 17);
  const input = asked.map(([kind, argument, text]) => `${kind},${hex(argument)},${hex(text)}\n`).join('');
  const output = execFileSync('java', [join(import.meta.dirname, 'Answers.java')], { input, maxBuffer: 2 ** 28 });
  const cases = jsonLines(String(output)).map((java, at) => [asked[at], java] as const);
  if (process.env.RECORD) {
    const lines = cases.slice(0, RECORDED_CASES).map((own) => `${JSON.stringify(own)}\n`);
    writeFileSync(join(import.meta.dirname, 'recorded.jsonl'), lines.join(''));
  }
  const { answered, wrong } = compare(cases);
  expect(wrong.slice(0, 5)).toEqual([]);
  expect(answered).toBeGreaterThan(0.7);
});
