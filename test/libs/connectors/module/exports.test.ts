import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratch } from '../../../support/index.ts';
import { drain, queueOf } from '../../../support/streams.ts';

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
