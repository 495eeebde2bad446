import { describe, expect, test } from 'vitest';
import { scratch } from '../../support/index.ts';
import { drain, drop, eventually, queueOf, range, startStream } from '../../support/streams.ts';

const source = { type: 'file', path: 'in' };

describe('a sink that throws', () => {
  const refuse = () => {
    throw new Error('the database is away');
  };

  test('gets the same batch again, before any other', async () => {
    const calls = [];
    const addBatch = (id, batch) => calls.push([id, batch.records()[0].n]) < 3 && refuse();
    const { totals, log } = await drain(scratch(), {}, { source: queueOf([{ n: 7 }], [{ n: 8 }]), sink: { addBatch } });
    expect(calls).toEqual([
      [0, 7],
      [0, 7],
      [0, 7],
      [1, 8],
    ]);
    expect(totals).toMatchObject({ in: 2, out: 2 });
    expect(log).toEqual(range(2).map(() => 'The sink failed, and will be retried: the database is away'));
  });

  test('holds the position, through a stop and through a stall', async () => {
    const folder = scratch();
    drop(folder, 'in/a.json', [{ n: 1 }]);
    const failing = await startStream(folder, { source }, { sink: { addBatch: refuse } });
    await eventually(() => failing.log.length).toBeGreaterThan(0);
    await failing.stop();
    await expect(
      drain(folder, { source, stallTimeout: '300ms' }, { sink: { addBatch: refuse } }),
    ).rejects.toMatchObject({
      code: 'STALLED',
    });
    expect((await drain(folder, { source })).rows).toEqual([{ n: 1 }]);
  });
});
