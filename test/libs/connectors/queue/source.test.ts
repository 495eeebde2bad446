import { describe, expect, test } from 'vitest';
import { QueueSource } from '../../../../libs/connectors/index.ts';
import { CONNECTOR_LIMITS } from '../../../../libs/connectors/limits.ts';
import { scratch } from '../../../support/index.ts';
import { drain, range, startStream } from '../../../support/streams.ts';

describe('a queue source', () => {
  test('makes a batch of each push, cut at maxRecords', async () => {
    const source = new QueueSource();
    const pushes = [[1, 2, 3], [], [4]].map((numbers) => source.push(numbers.map((n) => ({ n }))));
    const { batches } = await drain(scratch(), { trigger: { maxRecords: 2 } }, { source });
    expect(batches).toEqual([[{ n: 1 }, { n: 2 }], [{ n: 3 }], [{ n: 4 }]]);
    expect(await Promise.all(pushes)).toEqual([true, true, true]);
    expect(() => source.push([{}])).toThrow('has ended');
  });

  test('holds a batch until the next trigger, and says so if the stream stops first', async () => {
    const source = new QueueSource();
    const running = await startStream(scratch(), { trigger: { interval: '1h' } }, { source });
    const [first, second] = [source.push([{ n: 1 }]), source.push([{ n: 2 }])];
    expect(await first).toBe(true);
    await running.stop();
    expect(await second).toBe(false);
    expect(running.batches).toEqual([[{ n: 1 }]]);
  });

  test('goes on at each trigger', async () => {
    const source = new QueueSource();
    const running = await startStream(scratch(), { trigger: { interval: '20ms' } }, { source });
    for (const n of range(3)) source.push([{ n }]);
    source.end();
    expect(await running.finished).toMatchObject({ in: 3, out: 3 });
  });

  test('cuts a push by its bytes, and a record that is too large fails alone unless that part is not read', async () => {
    const [large, huge] = [6, 17].map((megabytes) => 'x'.repeat(megabytes * 2 ** 20));
    const circular = { n: 5, inner: {} };
    circular.inner.outer = circular;
    const source = new QueueSource();
    source.push([...range(3).map((n) => ({ n, s: large })), { n: 3, s: huge }, { n: 4, other: [huge] }, circular]);
    const { batches, letters } = await drain(scratch(), { select: ['n', 's IS NULL AS bare'] }, { source });
    expect(batches.map((rows) => rows.map(({ n }) => n))).toEqual([[0, 1], [2], [4], [5]]);
    expect(letters).toMatchObject([{ error: { code: 'RECORD_TOO_LARGE' } }]);
  });

  test('refuses more than its limit', () => {
    expect(() => new QueueSource().push(new Array(CONNECTOR_LIMITS.queue.max + 1))).toThrow('Await push');
  });

  test('what is not a record is a dead letter', async () => {
    const source = new QueueSource();
    source.push([{ n: 1 }, 'text', null, undefined]);
    const { rows, letters } = await drain(scratch(), {}, { source });
    expect(rows).toEqual([{ n: 1 }]);
    expect(letters.map(({ record }) => record)).toEqual(['"text"', 'null', 'null']);
  });
});
