import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mavenJars, run } from '../../../../deploy/local/index.ts';
import { SEEDED } from '../../../support/index.ts';
import { runPython } from '../../../support/python.ts';
import { folderOf } from '../../formats/file-support.ts';
import { expected, fromFile, fromMessages, sale, salesModel } from './sales.ts';

const WRITERS = join(import.meta.dirname, 'writers');

/** Has a random table written, and scores every file that comes of it. Each line of JSON is scored as a message too. */
async function expectOneAnswer(files, write) {
  const model = await salesModel('en-US');
  const rows = fc.sample(sale, { ...SEEDED, numRuns: 2000 });
  const folder = folderOf({ 'sales.json': JSON.stringify(rows) });
  await write(folder);
  const answers = expected(model, rows);
  const names = readdirSync(folder).filter((name) => name !== 'sales.json');
  expect(names).toHaveLength(files);
  const differences = (found) =>
    answers.flatMap((answer, at) => (found[at] === answer ? [] : [[rows[at], found[at]]])).slice(0, 2);
  for (const name of names) {
    expect.soft(differences(await fromFile(model, join(folder, name))), name).toEqual([]);
    if (!name.endsWith('.jsonl')) continue;
    const lines = readFileSync(join(folder, name), 'utf8').trim().split('\n');
    expect.soft(differences(await fromMessages(model, lines)), name).toEqual([]);
  }
}

test("a random table scores alike from pandas and from Python's csv and json", { tags: ['needs-python'] }, () =>
  expectOneAnswer(12, (folder) =>
    runPython(['pandas==2.2.3', 'pyarrow'], join(WRITERS, 'write_sales.py'), { args: [folder] }),
  ),
);

test('a random table scores alike from Jackson, Kafka Connect and Debezium', { tags: ['needs-kafka'] }, () =>
  expectOneAnswer(9, async (folder) => {
    const jars = await mavenJars('json-writers', join(WRITERS, 'pom.xml'));
    await run('java', ['-Xmx256m', '-cp', join(jars, '*'), join(WRITERS, 'WriteSales.java'), folder]);
  }),
);
