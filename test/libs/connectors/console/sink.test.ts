import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { printResults } from '../../../../libs/connectors/console/sink.ts';
import { scratch } from '../../../support/index.ts';
import { drain, queueOf } from '../../../support/streams.ts';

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
  await drain(scratch(), {}, { source: queue, sink: printResults(options, out) });
  expect(out.read()).toBe(text);
});
