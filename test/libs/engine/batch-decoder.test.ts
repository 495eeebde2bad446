import { expect, test } from 'vitest';
import { BatchDecoder } from '../../../libs/engine/batch-decoder.ts';
import { fromRows, valueAt } from '../../../libs/frame/index.ts';

test('versions share a decoded batch only if their conventions are equal', async () => {
  const decode = async (fields, verdicts) => fromRows([{ day: '03/04/2024' }], fields, verdicts);
  const input = new BatchDecoder({ length: 1, decode });
  const read = async (dateOrder) =>
    (await input.decode([{ name: 'day', type: 'date', input: true, conventions: { dateOrder } }])).frame;
  const [dayFirst, monthFirst] = [await read('dmy'), await read('mdy')];
  expect([dayFirst, monthFirst].map((frame) => valueAt(frame.column('day'), 0))).toEqual(['2024-04-03', '2024-03-04']);
  expect(await read('dmy')).toBe(dayFirst);
});
