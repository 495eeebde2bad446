import { expect, it } from 'vitest';
import { Random } from '../../../libs/core/index.ts';
import { folderOf, outcomesOf, stump } from '../../libs/training/stumps.ts';
import { scoreline, scratch, sharedFile } from '../../support/index.ts';

function commandsIn(cwd: string) {
  const run = (command: string, ...more: string[]) => scoreline([...command.split(' '), ...more], { cwd });
  return {
    run,
    json: async (command: string, ...more: string[]) => JSON.parse((await run(command, ...more, '--json')).stdout),
  };
}

it('with no spec, catches rare frauds, and scores by the threshold', {
  tags: ['needs-shared-data'],
}, async (context) => {
  const data = sharedFile(context, 'cases/training/rare.csv');
  const { run, json } = commandsIn(scratch());
  const { stdout } = await run('train --label fraud', data);
  expect(stdout).toMatch(
    /catches [5-9] of 12.*\nprecision .*\nrecall .*\nareaUnderPR .*\nbaseRate +0.012\n.*f1 \(weighted\)/s,
  );
  expect(stdout).toMatch(/4,000 validation rows.*\nthreshold +flags per thousand +precision +recall\n.*in use/s);
  const { threshold } = (await json('models show rare/1')).decision;
  const scored = await json('score rare', data);
  expect(scored.filter(({ prediction, probability }) => prediction !== Number(probability[1] >= threshold))).toEqual(
    [],
  );
  expect((await json('evaluate rare --threshold 0', data)).metrics).toMatchObject({
    threshold: 0,
    recall: 1,
    precision: 59 / 5000,
  });
});

it('with no spec, holds out one of four attacks, and says that is too few', {
  tags: ['needs-shared-data'],
}, async (context) => {
  const { stdout, stderr } = await commandsIn(scratch()).run(
    'train --label attack --json',
    sharedFile(context, 'cases/training/few.csv'),
  );
  expect(stderr).toContain('Only 1 of the 80 held-out rows is of class "yes": too few');
  expect(JSON.parse(stdout).metrics).toMatchObject({ baseRate: 1 / 80, threshold: 0.5 });
});

it('imports with a class and a threshold, and warns when the class changes', async () => {
  const { run, json } = commandsIn(folderOf({ 'model.json': stump(), 'rows.csv': outcomesOf(['cat', 'dog']) }));
  const command = 'import model.json --name m --classes cat,dog';
  const chosen = await json(`${command} --data rows.csv --positive cat --threshold f1`);
  expect(chosen).toMatchObject({
    decision: { positive: 0, threshold: 0.5 },
    validation: { rows: 50 },
    rows: { test: 50 },
  });
  expect((await run(`${command} --threshold 0.95`)).stderr).toContain(
    'version 2 is "dog", and that of version 1 is "cat"',
  );
  expect((await json('evaluate m/2 rows.csv')).metrics).toMatchObject({ threshold: 0.95, recall: 0 });
  expect((await run(`${command} --threshold f1`)).stderr).toContain('A threshold is chosen on labelled data');
});

it('compares versions with other inputs and another order of classes, on the rows that both score', async () => {
  const random = new Random(1);
  const rowsOf = (length: number) =>
    Array.from({ length }, (_, row) => {
      const [weak, strong] = [random.gaussian(), random.gaussian()];
      return { card: row % 40, weak, strong, kind: weak + 3 * strong + random.gaussian() > 3 ? 'bad' : 'good' };
    });
  const specOf = (input: string, stringOrderType: string, split = {}) =>
    JSON.stringify({
      name: 'm',
      data: { path: 'train.csv' },
      stages: [
        { type: 'StringIndexer', inputCol: 'kind', outputCol: 'label', stringOrderType },
        { type: 'VectorAssembler', inputCols: [input], outputCol: 'features' },
        { type: 'LogisticRegression' },
      ],
      split,
      threshold: 0.3,
    });
  const fresh = rowsOf(400);
  const { run, json } = commandsIn(
    folderOf({
      'train.csv': rowsOf(400),
      'gaps.csv': fresh.map((row, at) => (at % 100 === 7 ? { ...row, strong: '' } : row)),
      'shared.csv': fresh.filter((_, at) => at % 100 !== 7),
      'weak.json': specOf('weak', 'alphabetAsc'),
      'strong.json': specOf('strong', 'alphabetDesc', { groupBy: 'card' }),
    }),
  );
  for (const spec of ['weak.json', 'strong.json']) await run('train', spec);
  const compared = await json('models compare m/1 m/2 gaps.csv');
  expect(compared).toMatchObject({
    models: [
      { version: 1, alone: 4, failed: 0 },
      { version: 2, alone: 0, failed: 4 },
    ],
    rows: 396,
    key: 'card',
    groups: 40,
    positiveClass: 'bad',
    verdict: {
      metric: 'positiveAreaUnderPR',
      better: 'm/2',
      text: expect.stringContaining('4 rows that only m/1 scores'),
    },
  });
  for (const [side, version] of [
    ['first', 'm/1'],
    ['second', 'm/2'],
  ]) {
    const { metrics } = await json(`evaluate ${version} shared.csv`);
    for (const [name, own] of Object.entries(compared.metrics)) expect(own[side], name).toBeCloseTo(metrics[name], 12);
  }
  expect(compared.metrics.logLoss.better).toBe('m/2');
  expect((await run('models compare m/2 m/2 shared.csv --no-key')).stdout).toMatch(/on 396 rows\n.*measure the same/s);
});
