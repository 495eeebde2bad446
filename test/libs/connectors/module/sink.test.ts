import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { QueueSource } from '../../../../libs/connectors/index.ts';
import { loadSink } from '../../../../libs/connectors/module/sink.ts';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { scratch } from '../../../support/index.ts';
import { drain } from '../../../support/streams.ts';

function moduleOf(code) {
  const path = join(scratch(), 'sink.mjs');
  writeFileSync(path, code);
  return path;
}

const THROWN = [
  ['new Error("no database")', 'no database'],
  ['"no database"', 'no database'],
  ['{ status: 503 }', '{ status: 503 }'],
  ['Object.create(null)', 'null prototype'],
  ['undefined', 'undefined'],
];

test.for([
  ['import', 'BAD_FILE', 'failed to load', (thrown) => `throw ${thrown};`],
  ['factory', 'BAD_FILE', 'failed to load', (thrown) => `export default async () => { throw ${thrown}; };`],
  ...['open', 'addBatch', 'close'].map((method) => [
    method,
    'SINK_FAILED',
    `failed in ${method}`,
    (thrown) => `export default { addBatch() {}, ${method}() { throw ${thrown}; } };`,
  ]),
])('whatever its %s throws is %s, and names the module', async ([, code, step, source]) => {
  for (const [thrown, text] of THROWN) {
    const path = moduleOf(source(thrown));
    const use = async (sink) => [await sink.open(), await sink.addBatch(0, {}), await sink.close()];
    const error = await loadSink(path)
      .then(use)
      .catch((error) => error);
    expect(error.code).toBe(code);
    expect(error.message).toContain(`${path} ${step}: `);
    expect(error.message).toContain(text);
  }
});

test('a stream retries addBatch, and fails with the code when close throws', async () => {
  const path = moduleOf(`export default {
    calls: 0,
    addBatch() { if (this.calls++ === 0) throw null; },
    close() { throw new Error('after ' + this.calls + ' calls'); },
  };`);
  const source = new QueueSource();
  const pushed = source.push([{ n: 1 }]);
  await expect(drain(scratch(), { sink: { type: 'module', path } }, { source })).rejects.toMatchObject({
    code: 'SINK_FAILED',
    message: expect.stringContaining('after 2 calls'),
  });
  expect(await pushed).toBe(true);
});

test('a coded error keeps its code, and so is not retried', async () => {
  const error = new ScorelineError('FORBIDDEN', 'No');
  const sink = await loadSink(moduleOf('export default ({ error }) => ({ addBatch() { throw error; } });'), { error });
  await expect(sink.addBatch(0, {})).rejects.toMatchObject({ code: 'FORBIDDEN', retriable: false });
});
