import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRegistry, readData } from '../../../services/library/index.ts';
import { startApi } from '../../support/api.ts';
import { jsonLines, ROOT, scoreline, scratch } from '../../support/index.ts';
import { asLines, drop } from '../../support/streams.ts';

test('score, /predict and the library give the same reasons, which add up to the margin', async () => {
  const cwd = scratch();
  const location = join(cwd, 'registry');
  const command = async (...args) => {
    const { status, stdout, stderr } = await scoreline([...args, '--registry', location], { cwd });
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const penguins = join(ROOT, 'examples/penguins.csv');
  const birds = (await readData(penguins)).map(({ species, island, body_mass, flipper_length }) => ({
    island,
    body_mass,
    flipper_length,
    adelie: Number(species === 'Adelie'),
  }));
  drop(cwd, 'birds.jsonl', asLines(birds));
  await command('train', 'birds.jsonl', '--label', 'adelie');

  const scored = jsonLines(await command('score', 'birds', 'birds.jsonl', '--explain', 'all', '--threshold', '0.9'));
  for (const [row, { prediction, probability, explanation }] of scored.entries()) {
    const margin = explanation.reasons.reduce((sum, { contribution }) => sum + contribution, explanation.base);
    expect(1 / (1 + Math.exp(-margin))).toBeCloseTo(probability[1], 5);
    expect(prediction).toBe(Number(probability[1] >= 0.9));
    const { adelie: _, ...inputs } = birds[row];
    expect(Object.fromEntries(explanation.reasons.map(({ input, value }) => [input, value]))).toEqual(inputs);
  }

  const topTwo = scored.map(({ explanation }) => ({ ...explanation, reasons: explanation.reasons.slice(0, 2) }));
  const explanations = (results) => results.map(({ explanation, error }) => explanation ?? error.code);
  const registry = await openRegistry(location);
  const model = await registry.load('birds');
  await registry.close();
  expect(explanations(model.score([{}, ...birds], { explain: 2 }))).toEqual(['NO_INPUTS', ...topTwo]);
  expect(() => model.score(birds, { explain: 0 })).toThrow('explain must be');

  const api = await startApi({ location });
  for (const count of [3, birds.length]) {
    const { body } = await api.call('POST', 'models/birds/predict', {
      records: [{}, ...birds.slice(0, count)],
      explain: 2,
    });
    expect(explanations(body.predictions)).toEqual(['NO_INPUTS', ...topTwo.slice(0, count)]);
  }
});
