import { expect, it } from 'vitest';
import { Batcher } from '../../../../services/api/scoring/batcher.ts';

function recording() {
  const batches: string[] = [];
  const batcher = new Batcher((model: string, parts: readonly { rows: number }[]) => {
    if (parts.some(({ rows }) => rows === 13)) throw new Error('unlucky');
    batches.push(`${model}:${parts.map(({ rows }) => rows).join('+')}`);
  });
  return { batches, add: async (model: string, rows: number) => (await batcher.add(model, { rows })).first };
}

it("scores each model's waiting requests together, up to a size", async () => {
  const { batches, add } = recording();
  expect(await Promise.all([add('a', 2), add('b', 1), add('a', 3), add('a', 5000)])).toEqual([0, 0, 2, 0]);
  await add('a', 1);
  expect(batches).toEqual(['a:2+3', 'b:1', 'a:5000', 'a:1']);
});

it('lets a request that breaks its batch fail alone', async () => {
  const { add } = recording();
  const outcomes = await Promise.allSettled([add('a', 1), add('a', 13), add('a', 2)]);
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
});
