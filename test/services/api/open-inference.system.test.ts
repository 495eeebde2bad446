// @module-tag needs-python
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startApi } from '../../support/api.ts';
import { line, range, train } from '../../support/api-fixtures.ts';
import { runPython } from '../../support/python.ts';

it("serves NVIDIA's tritonclient, in JSON and in its binary form", async () => {
  const api = await startApi({ guard: { readToken: 'read' } });
  await api.publish('line', line(2), line(3, ['x', 'z']));
  const stages = [
    { type: 'StringIndexer', inputCols: ['plan', 'fate'], outputCols: ['p', 'label'], stringOrderType: 'alphabetAsc' },
    { type: 'VectorAssembler', inputCols: ['p', 'x'], outputCol: 'features' },
    { type: 'DecisionTreeClassifier' },
  ];
  const rows = range(20).map((x) => (x % 2 ? { plan: 'prö', x, fate: 'stays' } : { plan: 'basic', x, fate: 'leaves' }));
  await api.publish('plans', train(stages, rows));

  const script = join(import.meta.dirname, 'triton_client.py');
  const report = JSON.parse(await runPython(['tritonclient[http]'], script, { args: [new URL(api.url).host] }));
  expect(report).toMatchObject({
    health: [true, true],
    ready: [true, false],
    server: { name: 'scoreline' },
    model: { inputs: [{ name: 'plan', datatype: 'BYTES' }, { name: 'x' }] },
  });
  const reply = (version: string, values: unknown[]) => ({ id: 'r1', version, values });
  const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 6));
  for (const [form, types] of [
    ['json', 10],
    ['binary', 11],
  ] as const) {
    expect(report[form]).toEqual({
      types: Array(types).fill(reply('1', near(7, 21))),
      matrix: reply('2', near(10, 31)),
      compressed: Array(2).fill(reply('1', near(7, 21))),
      labels: reply('1', ['leaves', 'stays']),
      probability: reply('1', [near(1, 0), near(0, 1)]),
      refused: expect.stringContaining('needs an input named "plan"'),
    });
  }
});
