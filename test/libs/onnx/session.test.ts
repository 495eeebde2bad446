import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { type Layout, readModel, Session } from '../../../libs/onnx/index.ts';
import { packageFor, Runtime } from '../../../libs/onnx/runtime/runtime.ts';
import { SEEDED } from '../../support/index.ts';
import { allocating, linear, localFunction, lookUp, looping, model, node } from './graphs.ts';

const impatient = new Runtime('onnxruntime-web', { max: 1, of: 'second' });
const FOREVER = 2 ** 50;

/** Scores whole numbers, and gives each row's result or failure. */
function scorer(bytes: Buffer, batch: Layout['batch'] = 'any', runtime?: Runtime) {
  const session = new Session(bytes, runtime);
  onTestFinished(() => session.close());
  const layout: Layout = {
    inputs: [{ name: 'x', type: 'int64', shape: [1] }],
    outputs: [{ name: 'y', type: 'float32', width: 1 }],
    batch,
  };
  return async (values: number[], signal?: AbortSignal) => {
    const rows = { count: values.length, inputs: [BigInt64Array.from(values, BigInt)] };
    const { outputs, failures } = await session.score(layout, rows, signal);
    const failed = new Map(failures);
    return values.map((_, row) => failed.get(row) ?? outputs[0][row]);
  };
}

const failure = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

test.for(['any', 1, 7] as const)('in batches of %s, only the rows that the runtime refuses fail', async (batch) => {
  const score = scorer(lookUp(batch === 'any' ? 'N' : batch), batch);
  const rows = fc.array(fc.constantFrom(0, 1, 2, 0, 1, 2, 9), { maxLength: 150, size: 'max' });
  await fc.assert(
    fc.asyncProperty(rows, async (values) => {
      const refused = failure('INVALID_VALUE', 'Gather: indices element out of data bounds, idx=9');
      expect(await score(values)).toEqual(values.map((value) => [10, 20, 30][value] ?? refused));
    }),
    { ...SEEDED, numRuns: 15 },
  );
});

test('calls that overlap, on two models, get their own answers', async () => {
  const [first, second] = [scorer(lookUp()), scorer(allocating())];
  const many = Array.from({ length: 500 }, (_, row) => row % 3);
  expect(await Promise.all([first(many), second(many), first([2]), second([7])])).toEqual([
    many.map((value) => 10 * value + 10),
    many,
    [30],
    [7],
  ]);
});

test('a row that loops fails alone, this thread stays free, and other models go on', async () => {
  const [score, other] = [scorer(looping(), 'any', impatient), scorer(lookUp(), 'any', impatient)];
  expect(await other([1])).toEqual([20]);
  let ticks = 0;
  const timer = setInterval(() => ticks++, 50);
  onTestFinished(() => clearInterval(timer));
  expect(await score([3, FOREVER, 5])).toEqual([3, failure('LIMIT_EXCEEDED', 'limit of 1 second'), 5]);
  expect(ticks).toBeGreaterThan(20);
  expect(await other([1])).toEqual([20]);
});

test('a model that needs too much for every row fails the batch, and does not try them all', async () => {
  await expect(scorer(allocating(2 ** 28))(new Array(1000).fill(1))).rejects.toMatchObject(
    failure('LIMIT_EXCEEDED', 'rows, one after another'),
  );
});

test('a row that needs too much memory fails alone', async () => {
  const tooMuch = failure('LIMIT_EXCEEDED', 'SCORELINE_PROCESS_MEMORY_MB');
  expect(await scorer(allocating())([3, 2 ** 29, 5])).toEqual([3, tooMuch, 5]);
});

test('a stop is noticed between calls', async () => {
  await expect(scorer(lookUp())([1], AbortSignal.abort(new Error('stopped')))).rejects.toThrow('stopped');
});

test.for(
  Object.entries({
    'an unknown operator': model({ nodes: ['y = Magic(x)'] }),
    'a function that calls itself': model({ nodes: ['y = local.F(x)'] }, localFunction('F', [node('b = local.F(a)')])),
  }),
)('%s is a bad model, and the runtime goes on', async ([, bytes]) => {
  await expect(new Session(bytes).load()).rejects.toMatchObject({ code: 'BAD_MODEL' });
  expect(await scorer(lookUp())([0])).toEqual([10]);
});

test('a misspelt choice of runtime is refused', () => {
  const read = readModel(linear([1, 2]));
  expect(packageFor(read, { SCORELINE_ONNX_RUNTIME: 'web' })).toBe('onnxruntime-web');
  expect(() => packageFor(read, { SCORELINE_ONNX_RUNTIME: 'wasm' })).toThrow('Use one of: auto, web');
});
