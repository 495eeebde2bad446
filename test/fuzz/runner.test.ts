import { afterAll, expect, onTestFinished, test } from 'vitest';
import { Fuzzer } from './runner.ts';

const module = new URL('./planted-targets.ts', import.meta.url).href;
const order = (target: string) => ({ module, target, folder: '', seed: 1, from: 7, to: 8 });
const fuzzer = new Fuzzer();
afterAll(() => fuzzer.stop());

test('a coded error is a refusal', async () => {
  expect(await fuzzer.run(order('coded'))).toEqual({ accepted: 0, refused: 1, faults: [] });
});

test.each([
  ['uncoded', /TypeError: planted/],
  ['internal', /INTERNAL/],
  ['overflow', /call stack/],
  ['rejection', /process ended.*planted/s],
  ['allocation', /runaway allocation of 5\d\d MiB/],
])('the runner blames the case for a fault: %s', async (target, problem) => {
  expect((await fuzzer.run(order(target))).faults).toEqual([{ index: 7, problem: expect.stringMatching(problem) }]);
});

test('the runner ends a case that hangs', async () => {
  const impatient = new Fuzzer(100);
  onTestFinished(() => impatient.stop());
  expect((await impatient.run(order('hang'))).faults).toEqual([{ index: 7, problem: expect.stringMatching(/A hang/) }]);
});
