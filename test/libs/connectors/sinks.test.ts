import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { consoleSink, QueueSource } from '../../../libs/connectors/index.ts';
import { scratch } from '../../support/index.ts';
import { drain, drop, eventually, partsIn, range, recordsIn, startStream } from '../engine/support.ts';

const source = { type: 'file', path: 'in' };

function queueOf(...batches) {
  const queue = new QueueSource();
  for (const records of batches) queue.push(records);
  return queue;
}

describe('the file sink', () => {
  const sink = { type: 'file', path: 'out' };
  const numbers = range(7).map((n) => ({ n }));

  test.for([
    ['json', ['{"n":1,"s":"a,\\"b\\""}\n', '{"n":2,"s":null}\n']],
    ['csv', ['n,s\n1,"a,""b"""\n', 'n,s\n2,\n']],
  ])('writes a %s file for each batch', async ([format, parts]) => {
    const folder = scratch();
    const queue = queueOf([{ n: 1, s: 'a,"b"' }], [{ n: 2, s: null }]);
    await drain(folder, { sink: { ...sink, format } }, { source: queue });
    expect(partsIn(join(folder, 'out'))).toEqual(parts);
  });

  test('drops what it has written, though it comes again in other batches', async () => {
    const folder = scratch();
    drop(folder, 'in/a.json', numbers);
    const first = await startStream(folder, { source, sink, trigger: { maxRecords: 3, interval: '1h' } });
    await eventually(() => recordsIn(join(folder, 'out'))).toHaveLength(3);
    await first.stop();
    const { log, totals } = await drain(folder, { source, sink, trigger: { maxRecords: 2 } }, { reset: true });
    expect(totals).toMatchObject({ in: 7, out: 4 });
    expect(recordsIn(join(folder, 'out'))).toEqual(numbers);
    expect(log[0]).toContain('Left out 2 records');
  });

  test('does not take the records of a new run of a queue for repeats', async () => {
    const folder = scratch();
    for (const record of numbers.slice(0, 2)) await drain(folder, { sink }, { source: queueOf([record]) });
    expect(recordsIn(join(folder, 'out'))).toEqual(numbers.slice(0, 2));
  });

  test('names a folder that it cannot write into', async () => {
    const folder = scratch();
    drop(folder, 'out', 'a file');
    await expect(drain(folder, { source, sink })).rejects.toThrow(`Cannot write into the folder ${folder}/out`);
  });
});

test.for([
  [{ format: 'json' }, '{"name":"Ann","age":61}\n{"name":"Bo","age":7}\n'],
  [{ format: 'table' }, 'Batch 0: 2 rows\nname  age\n────  ───\nAnn    61\nBo      7\n\n'],
  [{ format: 'table', numRows: 1 }, 'Batch 0: the first 1 of 2 rows\nname  age\n────  ───\nAnn    61\n\n'],
])('the console sink prints %o', async ([options, text]) => {
  const out = new PassThrough({ encoding: 'utf8' });
  const queue = queueOf([
    { name: 'Ann', age: 61 },
    { name: 'Bo', age: 7 },
  ]);
  await drain(scratch(), {}, { source: queue, sink: consoleSink(options, out) });
  expect(out.read()).toBe(text);
});

describe('a module sink', () => {
  const run = (folder, code) => {
    const write = `import { appendFileSync } from 'node:fs';
      const note = (...parts) => appendFileSync(${JSON.stringify(join(folder, 'notes'))}, JSON.stringify(parts));`;
    writeFileSync(join(folder, 'sink.mjs'), `${write}\n${code}`);
    const sink = { type: 'module', path: 'sink.mjs', options: { tag: 't' } };
    return drain(folder, { sink }, { source: queueOf([{ n: 1 }]) });
  };

  test.for([
    ['export default { addBatch: (id, batch) => note(id, batch.records()) }', '[0,[{"n":1}]]'],
    ['export const addBatch = (id, batch) => note(batch.length)', '[1]'],
    ['export default async ({ tag }) => ({ addBatch: () => note(tag) })', '["t"]'],
    [
      'export default class { constructor({ tag }) { note(tag) } open() { note(1) } addBatch() { note(2) } close() { note(3) } }',
      '["t"][1][2][3]',
    ],
  ])('may be %s', async ([code, notes]) => {
    const folder = scratch();
    await run(folder, code);
    expect(readFileSync(join(folder, 'notes'), 'utf8')).toBe(notes);
  });

  test.for([
    ['export default {}', 'exports no sink'],
    ['throw new Error("no database")', 'failed to load: no database'],
  ])('is refused as %s', async ([code, message]) => {
    await expect(run(scratch(), code)).rejects.toThrow(`sink.mjs ${message}`);
  });
});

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
