import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { filesOf } from '../../examples/generate-payments.mjs';
import { readSpec } from '../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../libs/training/index.ts';
import { payments } from '../../services/cli/demo/payments.ts';
import { folderOf } from '../libs/formats/file-support.ts';
import { ROOT, scratch } from '../support/index.ts';

test('the generator repeats for a seed, and writes payments in order of time', () => {
  const [first, again, other] = [1, 1, 2].map((seed) => filesOf({ days: 3, seed }));
  expect(again).toEqual(first);
  expect(other['payments.csv']).not.toBe(first['payments.csv']);
  expect(other['customers.csv']).toBe(first['customers.csv']);
  const times = first['payments.csv'].match(/\d{4}-\S+?Z/g);
  expect(times).toEqual(times.toSorted());
});

test('the payments model is far better with history than without', async (context) => {
  const baseDir = folderOf(filesOf());
  const { value: spec } = await readSpec(join(ROOT, 'examples/payments.yaml'), pipelineSpecSchema);
  const { model } = await fitSpec(spec, { baseDir });
  const history = model.windows.features.map(({ name }) => name);
  const assembler = spec.stages.at(-2);
  const stages = spec.stages.with(-2, {
    ...assembler,
    inputCols: assembler.inputCols.filter((name) => !history.includes(name)),
  });
  const plain = (await fitSpec({ ...spec, stages }, { baseDir })).model;
  const [without, withHistory] = [plain, model].map(({ details }) => details.evaluation.metrics.areaUnderPR);
  await context.annotate(`The area under PR goes from ${without} to ${withHistory}`);
  expect(withHistory - without).toBeGreaterThan(0.3);
});

test('`dev` runs the example stream, and after a restart its payments go on in time', async () => {
  expect(parse(readFileSync(join(ROOT, 'examples/payments.stream.yaml'), 'utf8'))).toMatchObject({
    ...payments.stream,
    sinks: [{ topic: payments.scoresTopic }, { topic: payments.outputTopic, ...payments.shown }],
  });
  const dataDir = scratch();
  const sent = [];
  for (const batches of [100, 3]) {
    let count = 0;
    for await (const records of payments.batches(dataDir)) {
      sent.push(...records);
      if (++count === batches) break;
    }
  }
  const times = sent.map(({ at }) => at);
  expect(times).toEqual(times.toSorted());
  expect(new Set(sent.map(({ id }) => id)).size).toBe(sent.length);
});
