import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FileSink } from '../../../libs/connectors/file/sink.ts';
import { scratch } from '../../support/index.ts';
import { drain, drop, eventually, recordsIn, registryIn, startStream } from '../../support/streams.ts';

const source = { type: 'file', path: 'in', settle: '10ms' };
const counting = { source, aggregate: { columns: { rows: 'count(*)' } }, outputMode: 'complete' };

async function setUp() {
  const folder = scratch();
  const registry = await registryIn(folder);
  drop(folder, 'in/a.json', [{ n: 1 }]);
  return { folder, registry, takeOver: () => registry.takeLease('stream/test') };
}

test('a stream that has lost its lease cannot save its checkpoint', async () => {
  const { folder, registry, takeOver } = await setUp();
  const running = drain(folder, counting, { registry, sink: { addBatch: takeOver } });
  await expect(running).rejects.toMatchObject({ code: 'SUPERSEDED' });
  expect(await registry.documents('checkpoints').get('test')).toBeUndefined();
});

test.for(['open', 'addBatch'])('an old owner that wakes in %s cannot touch the file sink', async (step) => {
  const { folder, registry, takeOver } = await setUp();
  const spec = { ...counting, sink: { type: 'file', path: 'out' } };
  const original = FileSink.prototype[step];
  let wake: () => void;
  const frozen = vi.spyOn(FileSink.prototype, step).mockImplementationOnce(async function (...args) {
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
    return original.apply(this, args);
  });
  onTestFinished(() => frozen.mockRestore());

  const zombie = await startStream(folder, spec, { registry });
  await eventually(() => wake).toBeDefined();
  await (await takeOver()).release();
  drop(folder, 'in/b.json', [{ n: 2 }]);
  await drain(folder, spec, { registry });
  const head = () => readdirSync(join(folder, 'out/.commits/test/head'));
  const before = head();
  wake();
  await expect(zombie.finished).rejects.toMatchObject({ code: 'SUPERSEDED' });
  expect(recordsIn(join(folder, 'out'))).toEqual([{ rows: 2 }]);
  expect(head()).toEqual(before);
});
