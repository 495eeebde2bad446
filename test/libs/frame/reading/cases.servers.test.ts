// @module-tag needs-kafka
// @module-tag needs-redis
// @module-tag needs-shared-data
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jsonLines, scoreline, sharedFile } from '../../../support/index.ts';
import { kafkaStream } from '../../../support/kafka-streams.ts';

/** Trains on one of the cases' files. Messages are written by kcat, and what a stream makes of them is read by kcat. */
async function trained(context, name, label = 'y') {
  const stream = kafkaStream(context);
  const { cwd, env, kafka } = stream;
  const path = (file) => sharedFile(context, `cases/records/${file}`);
  const command = async (...args) => {
    const { status, stdout, stderr } = await scoreline(args, { cwd, env });
    expect(status, stderr).toBe(0);
    return stdout;
  };
  await command('train', path(`${name}.csv`), '--label', label, '--name', stream.name);
  const lines = (file) => readFileSync(path(file), 'utf8').trim().split('\n');
  return {
    ...stream,
    path,
    command,
    lines,
    write: (messages, ...flags) => kafka.write(stream.input, messages, '-p', '0', ...flags),
    fromFile: async (file) =>
      jsonLines(await command('score', stream.name, path(file))).map(({ prediction }) => Math.round(prediction)),
    /** By offset: a rounded prediction, a dead letter's message, or "dropped". */
    async drain(spec = {}) {
      const totals = await stream.once({ model: stream.name, ...spec });
      const found = Array(totals.in).fill('dropped');
      for (const { value } of await kafka.read(stream.output)) {
        const { id, prediction } = JSON.parse(value);
        found[Number(id.split(':').at(-1))] = Math.round(prediction);
      }
      for (const { headers } of totals.dead > 0 ? await kafka.read(stream.dead) : [])
        found[Number(headers['scoreline-id'].split(':').at(-1))] = headers['scoreline-error-message'];
      return { found, totals };
    },
  };
}

test.for([
  ['padded', 'bad', [0, 1], { 'padded-new.csv': [0, 1] }],
  ['flags', 'y', [312, 312, 113, 113], {}],
  ['german', 'y', [2110, 2117], { 'german-new3.csv': [2110], 'german-new.csv': [2117] }],
  ['dmy', 'y', [110], { 'dmy-new.csv': [110, 110] }],
])('%s scores alike from Kafka and from a file', async ([name, label, right, files], context) => {
  const { write, lines, drain, fromFile } = await trained(context, name, label);
  await write(lines(`${name}.jsonl`));
  expect((await drain()).found).toEqual(right);
  for (const [file, scores] of Object.entries(files)) expect(await fromFile(file), file).toEqual(scores);
});

test("every way to write the shop's sale has its right result", async (context) => {
  const { write, lines, drain, path, kafka, input } = await trained(context, 'shop');
  const messages = [...lines('shop-silent.jsonl'), ...lines('shop-dead.jsonl')];
  await write([...messages, ...lines('connect.jsonl')]);
  await kafka.kcat(['-P', '-t', input, '-p', '0', path('json-schema.bin')]);
  // A CloudEvent in binary mode, and then a delete and its tombstone.
  await write([messages[0]], '-H', 'ce_specversion=1.0', '-H', 'ce_type=sale', '-H', 'content-type=application/json');
  await write([`k\t{"before":${messages[0]},"after":null,"op":"d"}`, 'k\t'], '-K', '\t', '-Z');
  const { found, totals } = await drain();

  // The trees send a missing count the way of the largest ones.
  const noCount = ['absent key', 'NA', 'None', 'NaN text', 'bare NaN', 'bare Infinity', 'Infinity text', 'thousands'];
  const otherAmounts = ['fee USD', 'fee k', 'fee comma', 'fee comma small'];
  const right = {
    ...Object.fromEntries(noCount.map((name) => [name, 589])),
    ...Object.fromEntries(
      otherAmounts.map((name) => [name, expect.stringContaining('must be an amount written like')]),
    ),
    'one key of seven': expect.any(Number),
    'fee 240': 419,
    array: expect.stringContaining('a JSON array'),
    'python repr': expect.stringContaining('a Python repr'),
  };
  const names = messages.map((message) => /case\W+([\w .]+)/.exec(message)[1]);
  expect(names.map((name, at) => [name, found[at]])).toEqual(names.map((name) => [name, right[name] ?? 491]));
  expect(found.slice(names.length)).toEqual([491, 491, 491, 'dropped', 'dropped']);
  expect(totals).toMatchObject({ dropped: 2, dead: 6 });
});

test("a source's dateOrder outranks the model's", async (context) => {
  const { write, drain, command, name } = await trained(context, 'dmy');
  expect(await command('models', 'show', `${name}/1`)).toMatch(/day +date +the day first/);
  await write(['{"day":"11/25/2024"}', '{"day":"25/11/2024"}']);
  expect((await drain({ source: { dateOrder: 'mdy' } })).found).toEqual([
    110,
    expect.stringContaining('set dateOrder to dmy'),
  ]);
});
